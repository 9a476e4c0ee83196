"""The UE halves of the schedulers. Each makes a value function V from an `Outlook`.

A `Planner` returns V at once, or yields `ue_agent.steps` first, such as a question to the BS.
`queue_model` is the Markov chain that they share. `relaxed` and `passes` are the maths of `priced`.
"""

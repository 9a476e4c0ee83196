"""What a difference in a replay means to the user.

`course` holds a BS to its recorded decisions, so that one change does not spoil every later frame.
`first_decision` follows a change from node to node, until a decision changes. `scenario` names the
keys that were edited since the recording, and `wording` puts messages and decisions into words.
"""

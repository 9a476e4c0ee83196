"""The physical world: true motion, rays, fading and what a transmission delivers."""

"""The link over Zenoh, for fleets on Wi-Fi. docs/zenoh.md describes it.

Only `link`, `sessions`, `queries`, `peer_clocks` and `latching` import the optional package
`eclipse-zenoh`, and only `certificates` imports `cryptography`.
"""

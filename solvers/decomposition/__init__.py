"""The Lagrangian bound over satellites' paths, and the branch and price that closes its gap."""

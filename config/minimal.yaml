# The least that a CA needs. Everything else has a default: see docs/configuration.md.
ca:
  identities: [ca.example]

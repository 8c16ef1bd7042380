# A CA that also honours the draft's `policy` and `path` entries. Paths are relative to this file.
profile: combined
ca:
  identities: [ca.example, ca-old.example]
  certificates: # the pool for path building
    - pki/cross.pem
    - { file: pki/root.pem, pin: CA-3TEH-48XG-ELDB-H4NZ } # your root's own OCKID, from `caagate ockid`
  keyOdiTypes: [1.3.6.1.4.1.32473.1]
  policyImplies:
    1.3.6.1.4.1.35405.666.3: [1.3.6.1.4.1.35405.666.1]
  issuers: # a request names one; "default" when it does not
    default: { certificate: pki/issuing.pem, policies: [1.3.6.1.4.1.35405.666.1] }
    high: { certificate: pki/issuing.pem, policies: [1.3.6.1.4.1.35405.666.3] }
archive:
  url: /var/lib/caagate/archive.db

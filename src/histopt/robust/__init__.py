"""The robust counterpart of any linear or integer model, solved and audited."""

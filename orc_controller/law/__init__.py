"""The compiled steps of the control law, in the order of docs/control-law.md. Not a public interface."""

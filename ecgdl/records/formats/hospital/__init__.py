"""The formats of ECG carts and Holter systems. Each reader takes the rhythm strip, and nothing about the patient."""

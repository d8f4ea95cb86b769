"""Tables that no program claims, whose layout has to be worked out."""

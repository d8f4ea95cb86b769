"""The built-in samplers. Each is a plugin like any other, and uses only the public interface.

Build them by name, with ``samplerzoo.build``. Modules that begin with an underscore are private.
"""

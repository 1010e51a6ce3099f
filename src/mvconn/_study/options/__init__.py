"""The config file as typed models. Field descriptions become the option reference."""

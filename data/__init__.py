"""The bundled scenarios, one a folder. Private: name a scenario in a command, or copy its folder."""

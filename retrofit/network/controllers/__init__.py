"""The controllers that set the pumps of a station at each hydraulic step."""

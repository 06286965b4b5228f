"""How a station is controlled: its setpoint, and the choice of pumps and speeds that holds it."""

"""What a finished simulation shows about pressures, setpoints and storage."""

"""The comparisons on ElectricVehicle: steps of the wind, and hills."""

"""What the plant is: equations, a URDF arm or bare joints, behind one interface."""

"""What an array radiates: geometry, element patterns, the far field and its figures.

Time goes as exp(+jwt). Theta is measured from +z and phi from +x, and the elements lie along x.
"""

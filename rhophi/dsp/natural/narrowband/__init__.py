"""The narrowband AMT receiver of Nichols and Telford (1981), and the Lissajous phase."""

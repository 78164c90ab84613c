"""Running a circuit of matchgates on a covariance matrix (Terhal and DiVincenzo, quant-ph/0108010).

The circuit's state is held as V_0 x V_1 x ... times a Gaussian state, where V_k is any unitary on
site k. It is the site's frame, and V_k Z V_k^-1 is the axis along which its mode's occupation
lies. So the field of an Ising chain may point along X, and a Néel state needs no gates of its own.
"""

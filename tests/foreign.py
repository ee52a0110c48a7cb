"""Writers of files in other programs' layouts. Each stores `u` and returns the file to import."""

import json

import h5py
import numpy as np
import scipy.io

BOX = (2 * np.pi, 4.0, 3.0)
TIME, NU = 1.5, 0.02


def lines(u):
    return [np.arange(n) * side / n for n, side in zip(u.shape[1:], BOX, strict=True)]


def jhtdb(u):
    with h5py.File("a.h5", "w") as file:
        file["Velocity_0002"], file["Velocity_0001"] = u.T, -u.T
        file["pressure_0001"] = u.T[..., :1]
        file["xcoor"], file["ycoor"], file["zcoor"] = (line.astype("f4") for line in lines(u))
    return "a.h5"


def fluidsim(u):
    with h5py.File("a.nc", "w") as file:
        for name, component in zip(["vx", "vy", "vz"], u, strict=True):
            file[f"state_phys/{name}"] = component.T
        file["state_phys"].attrs["time"] = TIME
        file.create_group("info_simul/params/oper").attrs.update(
            zip(["Lx", "Ly", "Lz"], BOX, strict=True)
        )
        file["info_simul/params"].attrs["nu_2"] = NU
    return "a.nc"


def spectral_dns(u):
    with h5py.File("a.h5", "w") as file:
        for name, component in zip(["U0", "U1", "U2", "P"], [*u, u[0]], strict=True):
            file[f"{name}/3D/10"], file[f"{name}/3D/9"] = component, -component
            for axis, line in enumerate(lines(u)):
                file[f"{name}/mesh/x{axis}"] = line
    return "a.h5"


def shenfun(u):
    with h5py.File("a.h5", "w") as file:
        file["u/3D/0"] = u
        for axis, side in enumerate(BOX):
            file[f"u/domain/x{axis}"] = [0, side]
    return "a.h5"


def dedalus(u):
    """With the coordinates declared as x, z, y, which the components follow."""
    turned = u[[0, 2, 1]].swapaxes(2, 3)
    with h5py.File("a.h5", "w") as file:
        file["tasks/velocity"], file["tasks/vorticity"] = [-turned, turned], [turned, turned]
        file["scales/sim_time"] = [0, TIME]
        file["tasks/velocity"].dims[0].label = "t"
        for axis, letter, line in zip([2, 4, 3], "xyz", lines(u), strict=True):
            file[f"scales/{letter}_hash_1"] = line
            file[f"scales/{letter}_hash_1"].make_scale(letter)
            file["tasks/velocity"].dims[axis].label = letter
            file["tasks/velocity"].dims[axis].attach_scale(file[f"scales/{letter}_hash_1"])
    return "a.h5"


def the_well(u):
    last = np.moveaxis(u, 0, -1)
    with h5py.File("a.hdf5", "w") as file:
        file["t1_fields/velocity"] = [[last, last, last], [last, -last, last]]
        file["t1_fields/magnetic_field"] = 2 * file["t1_fields/velocity"][()]
        file["dimensions/time"], file["scalars/nu"] = [0, 1, TIME], NU
        file["dimensions"].attrs["spatial_dims"] = ["x", "y", "z"]
        for letter, line in zip("xyz", lines(u), strict=True):
            file[f"dimensions/{letter}"] = line
    return "a.hdf5"


def netcdf(u):
    """With cell centres for coordinates, and packed values."""
    with h5py.File("a.nc", "w") as file:
        file.attrs["viscosity"], file["time"] = NU, [TIME]
        for letter, line in zip("xyz", lines(u), strict=True):
            file[letter] = line + line[1] / 2
        for name, component in zip("UVW", u, strict=True):
            file[name] = 4 * component.transpose(1, 2, 0)[None]
            file[name].attrs["scale_factor"] = [0.25]
            for axis, scale in zip(file[name].dims, ["time", "y", "z", "x"], strict=True):
                file[scale].make_scale()
                axis.attach_scale(file[scale])
    return "a.nc"


def matlab_5(u):
    x, y, z = lines(u)
    scipy.io.savemat(
        "a.mat",
        dict(U=u[0], W=u[2], V=u[1], t=TIME, nu=NU, x=x, y=y, z=z, note="hi"),
        do_compression=True,
    )
    return "a.mat"


def matlab_73(u):
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file["flow"], file["time"] = np.moveaxis(u, 0, -1).T, [[TIME]]
        file["Lx"], file["Ly"], file["Lz"] = ([[side]] for side in BOX)
    with open("a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return "a.mat"


def blastnet(u, folder):
    for name in ["data", "grid"]:
        (folder / name).mkdir()
    (folder / "info.json").write_text(json.dumps({"global": {"Nxyz": u.shape[1:]}}))
    for letter, component, points in zip(
        "XYZ", u, np.meshgrid(*lines(u), indexing="ij"), strict=True
    ):
        component.astype("<f4").tofile(folder / f"data/U{letter}_ms-1_id000.dat")
        points.astype("<f4").tofile(folder / f"grid/{letter}_m.dat")
    return "data/UY_ms-1_id000.dat"

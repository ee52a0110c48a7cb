# Makes a Python environment that imports eddykit from this checkout: bash venv.sh PYTHON FOLDER
set -e
$1 -m venv "$2"
venv=$(cd "$2" && pwd)
"$venv/bin/pip" install --quiet --disable-pip-version-check -r scripts/requirements.txt
packages=$("$venv/bin/python" -c 'import site; print(site.getsitepackages()[0])')
echo "$PWD/python" >"$packages/eddykit.pth"

# What importlib.metadata tells of an installed package.
"$venv/bin/python" - "$packages" <<'END'
import pathlib, runpy, sys, tomllib
needs = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]["dependencies"]
version = runpy.run_path("python/eddykit/version.py")["__version__"]
lines = ["Metadata-Version: 2.1", "Name: eddykit", f"Version: {version}"]
lines += [f"Requires-Dist: {it}" for it in needs]
folder = pathlib.Path(sys.argv[1], "eddykit.dist-info")
folder.mkdir(exist_ok=True)
(folder / "METADATA").write_text("\n".join(lines) + "\n")
(folder / "RECORD").write_text("eddykit.pth,,\neddykit.dist-info/METADATA,,\neddykit.dist-info/RECORD,,\n")
END

# The package's commands. A #! line cannot hold a path with spaces, so the shell starts Python.
for pair in les-plot:plots field-import:importing; do
    command=$venv/bin/${pair%:*}
    {
        echo '#!/bin/sh'
        echo "'''exec' \"$venv/bin/python\" \"\$0\" \"\$@\" #'''"
        echo "from eddykit.${pair#*:}.command import main; main()"
    } >"$command"
    chmod +x "$command"
done
touch "$venv/plotting"

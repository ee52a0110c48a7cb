# Makes a Python environment that imports eddykit from this checkout: bash venv.sh PYTHON FOLDER
set -e
$1 -m venv "$2"
venv=$(cd "$2" && pwd)
"$venv/bin/pip" install --quiet --disable-pip-version-check -r scripts/requirements.txt
echo "$PWD/python" >"$("$venv/bin/python" -c 'import site; print(site.getsitepackages()[0])')/eddykit.pth"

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

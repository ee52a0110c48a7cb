# Prints a CSV of plain labels and numbers as aligned text, with four significant digits.
BEGIN { FS = "," }
{
    for (i = 1; i <= NF; i++) {
        cell[NR, i] = $i ~ /^-?[0-9][0-9.e+-]*$/ ? sprintf("%.4g", $i) : $i
        if (length(cell[NR, i]) > width[i]) width[i] = length(cell[NR, i])
    }
    if (NF > columns) columns = NF
}
END {
    for (row = 1; row <= NR; row++)
        for (i = 1; i <= columns; i++)
            printf "%" (i == 1 ? "-" : "") width[i] "s%s", cell[row, i], i < columns ? "  " : "\n"
}

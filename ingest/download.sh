#!/usr/bin/env bash
# Downloads the photos in a CSV list with img2dataset, in the form that suits `scenefill ingest`.
# Run it again to go on after a stop. Options after the first four go to img2dataset.
set -euo pipefail
if (($# < 4)); then
    echo "usage: download.sh LIST.csv URL_COLUMN CREDIT_COLUMN,... OUT [OPTION...]" >&2
    exit 2
fi

# The longer side of at most 1024 px is what the database stores, so nothing is compressed again.
# img2dataset drops the EXIF orientation without obeying it, so the ingest needs the tags beside it.
NO_ALBUMENTATIONS_UPDATE=1 exec img2dataset \
    --url_list "$1" --input_format csv --url_col "$2" \
    --save_additional_columns "[\"${3//,/\",\"}\"]" \
    --output_folder "$4" --output_format webdataset \
    --image_size 1024 --resize_mode keep_ratio_largest --resize_only_if_bigger True \
    --encode_quality 92 --min_image_size 256 --extract_exif True --retries 2 \
    --processes_count "$(getconf _NPROCESSORS_ONLN)" --thread_count 64 "${@:5}"

#!/usr/bin/env bash
# Installs the package outside the checkout and uses it there: the tarball, or else what the argument
# names, such as git+file:///path/to/trunkline. With JTAPI_JAR set it also builds the gateway.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

source=${1:-$work/$(cd "$root" && npm pack --silent --pack-destination "$work" | tail -n 1)}
cp "$root"/test/package/user/* "$work"
cd "$work"
echo '{ "private": true, "type": "module" }' >package.json
npm install --prefer-offline --no-audit --no-fund --loglevel=error "$source"

"$root/node_modules/.bin/tsc" --strict --skipLibCheck --module nodenext --target es2023 \
  --typeRoots "$root/node_modules/@types" --types node ./*.ts
node --test contents.js use.js

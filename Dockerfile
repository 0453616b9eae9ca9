# One image for every role but the gateway, which needs a JDK and your cluster's jtapi.jar.
# Debian, not Alpine: Temporal's worker is a native library built for glibc.
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:22-bookworm-slim
# The worker checks Temporal Cloud's certificate against the system's roots, which the slim image lacks.
RUN apt-get update && apt-get install --yes --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
# A new volume takes the owner of the folder that it is mounted on.
RUN chmod +x dist/cli/main.js && ln -s /app/dist/cli/main.js /usr/local/bin/trunkline \
  && install -d -o node -g node /etc/trunkline/certs
ENV NODE_ENV=production TRUNKLINE_CONFIG=/etc/trunkline/trunkline.yaml
USER node
ENTRYPOINT ["trunkline"]
CMD ["--help"]

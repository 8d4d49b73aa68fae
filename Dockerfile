ARG BASE=node:24-alpine
# Any image with a static /usr/bin/helm. Clusternet installs charts with Helm 3.
ARG HELM=alpine/helm:3.19.0

FROM ${HELM} AS helm

FROM ${BASE} AS build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build -- --skip-types --for-image \
  && npm prune --omit=dev --ignore-scripts --no-audit --no-fund --offline

FROM ${BASE}
COPY LICENSE package.json /opt/stocktake/
COPY --from=helm /usr/bin/helm /usr/bin/helm
COPY charts /opt/stocktake/charts
COPY --from=build /source/dist /opt/stocktake/dist
# Outside the bundle: jiti, which loads users' TypeScript modules, and client-node, which those may import.
COPY --from=build /source/node_modules /opt/stocktake/node_modules
RUN ln -s /opt/stocktake/dist/cli.js /usr/local/bin/stocktake \
  && rm -rf /usr/local/lib/node_modules /usr/local/include /opt/yarn* \
    /usr/local/bin/npm /usr/local/bin/npx /usr/local/bin/corepack /usr/local/bin/yarn*
# Node would size the young generation from the memory limit, and a small one costs a fifth of the speed.
ENV NODE_ENV=production NODE_OPTIONS=--max-semi-space-size=16
USER 1000:1000
ENTRYPOINT ["stocktake"]
CMD ["--help"]

ARG BASE=node:24-alpine
FROM ${BASE}
# "stocktake run" starts a private Redis unless STOCKTAKE_REDIS_URL names one.
RUN command -v redis-server || apk add --no-cache redis
WORKDIR /operator
COPY package*.json ./
COPY vendor vendor
RUN npm install --omit=dev && npm cache clean --force
COPY src src
USER 1000
ENV PATH=/operator/node_modules/.bin:$PATH NODE_OPTIONS=--max-semi-space-size=16
ENV STOCKTAKE_MODULE=src/index.ts STOCKTAKE_INSTANCE=PROJECT STOCKTAKE_HEALTH_ADDRESS=:8081
ENTRYPOINT ["stocktake"]
CMD ["run"]

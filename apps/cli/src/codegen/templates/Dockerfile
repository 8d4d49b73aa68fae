FROM node:24-alpine
# "stocktake run" starts a private Redis unless STOCKTAKE_REDIS_URL names one.
RUN apk add --no-cache redis
WORKDIR /operator
COPY package*.json ./
COPY vendor vendor
RUN npm install --omit=dev && npm cache clean --force
COPY src src
USER 1000
ENV STOCKTAKE_MODULE=/operator/src/index.ts STOCKTAKE_HEALTH_ADDRESS=0.0.0.0:8081
ENTRYPOINT ["node_modules/.bin/stocktake"]
CMD ["run"]

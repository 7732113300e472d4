# The broker on Redis. Make a realm first, for the sample ones are not served from a container:
#   node dist/main.js init --realms my-realms
services:
  broker:
    build: .
    environment:
      CROSSREALM_REDIS: redis://redis:6379
      CROSSREALM_URL: ${CROSSREALM_URL:-http://localhost:8080}
    ports: ['127.0.0.1:8080:8080']
    volumes:
      - ${CROSSREALM_REALMS:-./my-realms}:/realms:ro
      - keys:/data
    depends_on: [redis]

  redis:
    image: redis:7-alpine
    command: redis-server --appendonly yes --maxmemory-policy noeviction
    volumes: ['sessions:/data']

volumes:
  keys:
  sessions:

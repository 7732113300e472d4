# Two brokers, a Redis and a proxy; see docs/redis.md. The sample realms are not served from a
# container, so make one first:
#   node dist/main.js init --realms my-realms
#   sudo chgrp -R 1000 my-realms && chmod -R g+r my-realms
#   export REDIS_PASSWORD=$(openssl rand -hex 24)
# The variables that your realms use go in my-realms.env, one NAME='value' a line.
x-broker: &broker
  build: .
  restart: unless-stopped
  init: true
  read_only: true
  cap_drop: [ALL]
  env_file:
    - path: ${CROSSREALM_ENV_FILE:-./my-realms.env}
      required: false
  environment:
    CROSSREALM_URL: ${CROSSREALM_URL:-http://localhost:8080}
    CROSSREALM_REDIS: redis://:${REDIS_PASSWORD:?choose a password}@redis:6379
    CROSSREALM_TRUSTED_PROXIES: 172.29.80.10
    KRB5RCACHEDIR: /var/tmp
  volumes:
    - ${CROSSREALM_REALMS:-./my-realms}:/realms:ro
    - keys:/data
    - kerberos-replays:/var/tmp
  depends_on: [redis]

# The addresses are fixed because the brokers trust the proxy's, and nginx looks theirs up only once.
services:
  broker-a:
    <<: *broker
    networks: { default: { ipv4_address: 172.29.80.11 } }

  broker-b:
    <<: *broker
    networks: { default: { ipv4_address: 172.29.80.12 } }

  proxy:
    image: nginx:stable-alpine
    restart: unless-stopped
    ports: ['127.0.0.1:8080:8080']
    volumes: ['./deploy/nginx.conf:/etc/nginx/nginx.conf:ro']
    networks: { default: { ipv4_address: 172.29.80.10 } }
    depends_on: [broker-a, broker-b]

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?choose a password}
      - --appendonly
      - 'yes'
      - --maxmemory-policy
      - noeviction
    volumes: ['sessions:/data']

networks:
  default:
    ipam:
      config: [{ subnet: 172.29.80.0/24, ip_range: 172.29.80.128/25 }]

volumes:
  kerberos-replays:
  keys:
  sessions:

import { expect, it } from "@effect/vitest"
import { Duration, Effect, Schema } from "effect"
import { Database, Procedure, Raw } from "simpycity"
import { resolveSettings } from "../../../src/internal/connection/settings.ts"
import { fails, gives, plainSql, scratch } from "../../support/database.ts"
import { poolerFor } from "../../support/pooler.ts"
import { optionalTools } from "../../support/tools.ts"

const resolve = (dsn, options = {}) => resolveSettings(dsn, { HOME: "/nonexistent" }, options)

it.each([
  ["connection_limit=3&pool_timeout=2", { maxConnections: 3, acquireTimeout: Duration.seconds(2) }],
  [
    "max_connection_lifetime=9&statement_cache_size=0",
    { connectionTTL: Duration.seconds(9), preparedStatementCacheSize: 0 }
  ],
  ["max_idle_connection_lifetime=0", { idleTimeout: Duration.infinity }],
  ["pgbouncer=true", { prepare: false }],
  ["sslmode=require&supa=base-pooler.x", { prepare: false }],
  ["prepareThreshold=0&ApplicationName=a&reWriteBatchedInserts=true", { prepare: false, applicationName: "a" }],
  ["connectTimeout=2&connect_timeout=3", { connectTimeout: Duration.seconds(3) }]
])("%s sets the pool's options", (query, expected) => {
  expect(resolve(`postgres://h/d?${query}`).config).toMatchObject(expected)
})

it("Supabase's pooler in transaction mode is known by its address", () => {
  const prepare = (host) => resolve(`postgres://u@${host}/postgres`).config.prepare
  expect(["a.pooler.supabase.com:6543", "db.a.supabase.co:6543"].map(prepare)).toEqual([false, false])
  expect(["a.pooler.supabase.com:5432", "h:6543"].map(prepare)).toEqual([undefined, undefined])
})

it("the layer's own options win", () => {
  const { config } = resolve("postgres://h/d?connection_limit=3&pgbouncer=true", { maxConnections: 5, prepare: true })
  expect(config).toMatchObject({ maxConnections: 5, prepare: true })
})

it("JDBC chooses among servers in its own words", () => {
  const { route } = resolve(
    "jdbc:postgresql://a,b/d?targetServerType=primary&loadBalanceHosts=true&channelBinding=require"
  )
  expect(route).toMatchObject({ target: "read-write", shuffle: true, channelBinding: "require" })
})

it.each([
  ["postgres://h?ssl=true", "unverified"],
  ["postgres://h?ssl=1", "verified"],
  ["postgres://h?ssl=0", "none"],
  ["postgres://h?ssl=false&sslmode=require", "unverified"],
  ["postgres://h?ssl=no-verify", "unverified"],
  ["postgres://h?sslmode=require&uselibpqcompat=true", "unverified"],
  ["postgres://h?sslmode=verify-full&uselibpqcompat=true", "verified"],
  ["postgres://h?sslmode=require&uselibpqcompat=false", "verified"],
  ["postgres://h?sslmode=require&sslaccept=strict", "verified"],
  ["postgres://h?sslmode=require&sslaccept=accept_invalid_certs&sslcert=root.pem", "unverified"],
  ["postgres://h?sslmode=require&schema=a&sslcert=root.pem", "unverified"],
  ["postgresql+asyncpg://h?ssl=require", "unverified"],
  ["jdbc:postgresql://h/?ssl=true", "verified"],
  ["jdbc:postgresql://h/?ssl=true&sslmode=require", "unverified"],
  ["jdbc:postgresql://h/?ssl=true&sslfactory=org.postgresql.ssl.NonValidatingFactory", "unverified"]
])("the TLS of %s is %s", (dsn, expected) => {
  const { encryption } = resolve(dsn).route.servers[0]
  expect(encryption?.demand).toBe(expected === "none" ? undefined : "require")
  if (expected !== "none") expect(encryption.options.rejectUnauthorized).toBe(expected === "verified")
})

it.each([
  "pgbouncer=yes",
  "connection_limit=0",
  "ssl=maybe",
  "sslidentity=a.p12",
  "gssEncMode=require",
  "sslfactory=my.Own"
])("%s is refused by name", (pair) => expect(() => resolve(`postgres://h/d?${pair}`)).toThrow(pair.split("=")[0]))

const db = scratch(
  `create schema "Odd ""one"""; create schema a; create function a.here() returns text return current_schema()`
)
const on = (url, query, effect) =>
  Effect.provide(effect, Database.layerDsn(`${url}${url.includes("?") ? "&" : "?"}${query}`))
const text = (sql) => Raw.one(sql, { returns: Schema.String })()

it.live("schemas and timeouts reach the session", () =>
  Effect.gen(function* () {
    yield* gives(on(db.url, "schema=Odd%20%22one%22", text("select current_schema()")), 'Odd "one"')
    yield* gives(on(db.url, "statement_timeout=90000", text("show statement_timeout")), "90s")
    const jdbc = db.url.replace(/^\w+/, "jdbc:postgresql")
    yield* gives(on(jdbc, "currentSchema=a,public", text("select current_schemas(false)::text")), "{a,public}")
  })
)

it.live.each([
  ["Prisma's", (url) => `${url}?schema=public&connection_limit=2&pool_timeout=5&pgbouncer=true`],
  ["Supabase's", (url) => `${url}?supa=base-pooler.x`],
  ["node-postgres's", (url) => `${url}?ssl=false&uselibpqcompat=true&query_timeout=60000`],
  ["SQLAlchemy's", (url) => url.replace(/^\w+/, "postgresql+psycopg")],
  ["JDBC's", (url) => `${url.replace(/^\w+/, "jdbc:postgresql")}?tcpKeepAlive=true&loggerLevel=OFF&autosave=never`],
  ["a tuned", (url) => `${url}?keepalives_idle=9&keepalives_interval=3&keepalives_count=2&tcp_user_timeout=9000`],
  ["a quoted", (url) => `"${url}"`]
])("%s URL connects", ([, spell]) =>
  gives(Effect.provide(text("select current_database()"), Database.layerDsn(spell(db.url.split("?")[0]))), db.name)
)

it.live.skipIf(!optionalTools.pgbouncer.path)("a schema holds behind PgBouncer, and reaches no other client", () =>
  Effect.gen(function* () {
    const pooler = yield* poolerFor(db.url)
    const here = Procedure.one("here", { returns: Schema.String })
    const current = text("select current_schema()")
    const inSchema = Effect.all([
      gives(Effect.all(Array(6).fill(here()), { concurrency: "unbounded" }), Array(6).fill("a")),
      gives(Database.transaction(plainSql("select here()")), [{ here: "a" }]),
      gives(Database.withSettings(here(), { "app.id": 1 }), "a"),
      gives(Database.withSettings(current, { search_path: "public" }), "public")
    ])
    yield* on(pooler, "schema=a&pgbouncer=true", inSchema)
    for (const query of ["schema=public&pgbouncer=true", "schema=public&statement_cache_size=0"]) {
      yield* on(pooler, query, gives(Effect.all(Array(3).fill(current)), Array(3).fill("public")))
    }
    yield* fails(on(pooler, "schema=a", current), "SqlError", { message: /search_path/ })
    yield* gives(on(db.url, "schema=a&pgbouncer=true", plainSql("select here()")), [{ here: "a" }])
  })
)

it.live("socket_timeout gives up a server that is silent too long, but not an idle connection", () =>
  on(
    db.url,
    "socket_timeout=1&connection_limit=1",
    Effect.gen(function* () {
      const { reason } = yield* fails(Raw.void("select pg_sleep(30)")(), "SqlError")
      expect(reason.cause.message).toMatch(/silent for 1000 ms/)
      const pid = yield* text("select pg_backend_pid()::text")
      yield* gives(Effect.delay(text("select pg_backend_pid()::text"), 1200), pid)
    })
  )
)

import { PgClient } from "@effect/sql-pg"
import { afterAll, beforeAll, describe, expect, inject, it } from "@effect/vitest"
import { ConfigProvider, Effect, Layer, Logger, Queue, Schema, Stream, Tracer } from "effect"
import { SqlClient } from "effect/sql"
import * as Fs from "node:fs"
import * as Os from "node:os"
import * as Path from "node:path"
import * as Tls from "node:tls"
import { inspect } from "node:util"
import { Database, Raw } from "simpycity"
import { certificate, signedByCa } from "../../support/certificates.ts"
import { execute, fails, gives, until } from "../../support/database.ts"
import { removeDirectory, startServer, temporaryDirectory } from "../../support/postgres.ts"
import { optionalTools } from "../../support/tools.ts"

const openssl = optionalTools.openssl.path
const hasIpv6 = Object.values(Os.networkInterfaces())
  .flat()
  .some(({ address }) => address === "::1")
const home = temporaryDirectory()
const file = (name) => Path.join(home, name)
const password = "hunter2 'é' \\:@"
const quotedPassword = `'${password.replace(/['\\]/g, "\\$&")}'`

let server
beforeAll(async () => {
  const files = {
    "pg_hba.conf": `
      local all all trust
      host all postgres samehost trust
      host all scram,quoted samehost scram-sha-256
      hostssl all tls_only samehost trust
      hostnossl all plain_only samehost trust
      hostssl all certified samehost cert`
  }
  const settings = { listen_addresses: hasIpv6 ? "127.0.0.1,::1" : "127.0.0.1" }
  if (openssl) {
    certificate(home, "ca", "test authority")
    certificate(home, "other", "other authority")
    certificate(home, "server", "localhost", ...signedByCa, "-addext", "subjectAltName=DNS:localhost")
    certificate(home, "client", "certified", ...signedByCa)
    for (const name of ["server.crt", "server.key", "ca.crt"]) files[name] = Fs.readFileSync(file(name), "utf8")
    Object.assign(settings, { ssl: "on", ssl_ca_file: "ca.crt" })
  }
  server = await startServer(inject("binaries"), { files, settings })
  await execute(
    server.url,
    `create user scram password $$${password}$$; create user tls_only; create user plain_only; create user certified`
  )
})
afterAll(async () => {
  await server?.remove()
  removeDirectory(home)
})

const on = (dsn, effect, env = {}) =>
  Effect.suspend(() => {
    const defaults = {
      HOME: home,
      PGHOST: "127.0.0.1",
      PGPORT: String(server.port),
      PGDATABASE: "postgres",
      PGUSER: "postgres"
    }
    const provider = ConfigProvider.layer(ConfigProvider.fromEnv({ env: { ...defaults, ...env } }))
    return Effect.provide(effect, Layer.provide(Database.layerDsn(dsn), provider))
  })
const text = (sql) => Raw.one(sql, { returns: Schema.NullOr(Schema.String) })()
const user = text("select current_user")
const encrypted = Raw.one("select ssl from pg_stat_ssl where pid = pg_backend_pid()", { returns: Schema.Boolean })()

describe("addresses and options", () => {
  it.live("a Unix socket", () => gives(on(`host=${server.directory}`, text("select inet_server_addr()")), null))

  it.live.skipIf(!hasIpv6)("IPv6", () =>
    gives(on(`postgresql://[::1]:${server.port}`, text("select inet_server_addr()")), "::1")
  )

  it.live("options", () => gives(on("options='-c search_path=a,b'", text("show search_path")), "a,b"))

  it.live("PGCLIENTENCODING=UNICODE, on a database in another encoding", () =>
    Effect.gen(function* () {
      yield* Effect.promise(() => execute(server.url, "create database latin template template0 encoding 'LATIN1'"))
      const environment = { PGCLIENTENCODING: "UNICODE", PGKRBSRVNAME: "postgres" }
      yield* gives(on("dbname=latin", text("select chr(233) || length('é')"), environment), "é1")
    })
  )
})

it.live.each(["sslmode=disable", "target_session_attrs=read-write socket_timeout=1"])(
  "LISTEN hears what a transaction commits, and fails when its connection is lost: %s",
  (dsn) =>
    on(
      dsn,
      Effect.gen(function* () {
        const queue = yield* (yield* PgClient.PgClient).listen("jobs")
        const notify = (payload) => Raw.void(`select pg_notify('jobs', '${payload}')`)()
        yield* Effect.exit(Database.transaction(Effect.andThen(notify("undone"), Effect.fail("no"))))
        yield* Database.transaction(notify("kept"))
        expect(yield* Queue.take(queue)).toMatchObject({ channel: "jobs", payload: "kept" })
        yield* Raw.void("select pg_terminate_backend(pid) from pg_stat_activity where query ilike 'listen%'")()
        yield* fails(Queue.take(queue), "SqlError")
      }).pipe(Effect.scoped)
    )
)

describe("SCRAM", () => {
  it.live("takes the password from the string, the URL or the environment", () =>
    Effect.gen(function* () {
      yield* gives(on(`user=scram password=${quotedPassword}`, user), "scram")
      yield* gives(on(`postgres://scram:${encodeURIComponent(password)}@`, user), "scram")
      yield* gives(on("user=scram", user, { PGPASSWORD: password }), "scram")
    })
  )

  it.live("tries PGPASSWORD with its quotes, and then for good without them", () =>
    Effect.gen(function* () {
      const failures = () => Fs.readFileSync(Path.join(server.directory, "log"), "utf8").split("authentication failed")
      const before = failures().length
      const onSecondConnection = Effect.flatMap(PgClient.PgClient, (sql) => Effect.andThen(sql.reserve, user))
      yield* gives(on("user=scram", Effect.scoped(onSecondConnection), { PGPASSWORD: `"${password}"` }), "scram")
      expect(failures().length).toBe(before + 1)

      yield* Effect.promise(() => execute(server.url, `create user quoted password '"pw"'`))
      yield* gives(on("user=quoted", user, { PGPASSWORD: '"pw"' }), "quoted")
    })
  )

  it.live("takes it from a password file that only its owner can read", () =>
    Effect.gen(function* () {
      const PGPASSFILE = file("pgpass")
      Fs.writeFileSync(PGPASSFILE, `127.0.0.1:${server.port}:*:scram:${password.replace(/[\\:]/g, "\\$&")}\n`, {
        mode: 0o600
      })
      yield* gives(on("user=scram", user, { PGPASSFILE }), "scram")
      Fs.chmodSync(PGPASSFILE, 0o644)
      yield* fails(on("user=scram", user, { PGPASSFILE }), "SqlError")
    })
  )

  it.live("shows no password in an error, a log or a span", () =>
    Effect.gen(function* () {
      const seen = []
      const tracer = Tracer.make({ span: (options) => seen[seen.push(new Tracer.NativeSpan(options)) - 1] })
      const attempts = [
        `password=${quotedPassword}`,
        "password=hunter2",
        "password=hunter2 nope=1",
        "password=hunter2 dbname=missing"
      ]
      for (const dsn of attempts) {
        const observed = Effect.withTracer(Effect.exit(on(`user=scram ${dsn}`, user)), tracer)
        seen.push(yield* Effect.provide(observed, Logger.layer([Logger.make(({ message }) => seen.push(message))])))
      }
      const shown = inspect(seen, { depth: 12, showHidden: true })
      expect(shown).toContain("password authentication failed")
      expect(shown).not.toContain("hunter2")
    })
  )
})

describe.skipIf(!openssl)("TLS", () => {
  const root = `sslrootcert=${file("ca.crt")}`
  const wrongRoot = `sslrootcert=${file("other.crt")}`
  const named = "host=localhost hostaddr=127.0.0.1"

  it.live.each([
    ["", true],
    ["sslmode=disable", false],
    ["sslmode=allow", false],
    ["sslmode=allow user=tls_only", true],
    ["sslmode=prefer user=plain_only", false],
    [`sslmode=prefer ${wrongRoot}`, false],
    ["sslmode=require", true],
    [`sslmode=no-verify ${wrongRoot}`, true],
    [`sslaccept=strict sslcert=${file("ca.crt")} ${named}`, true],
    [`sslmode=verify-ca ${root}`, true],
    [`sslmode=verify-full ${root} ${named}`, true],
    [`user=certified sslcert=${file("client.crt")} sslkey=${file("client.key")}`, true]
  ])("connects: case %#", ([dsn, expected]) => gives(on(dsn, encrypted), expected))

  it.live.each([
    "sslmode=disable user=tls_only",
    "sslmode=require user=plain_only",
    `sslmode=require ${wrongRoot}`,
    `sslmode=verify-ca ${wrongRoot}`,
    `sslmode=verify-full ${root}`,
    `sslrootcert=system ${named}`,
    `ssl=1 ${named}`,
    "user=certified"
  ])("refuses: case %#", (dsn) => fails(on(dsn, encrypted), "SqlError"))

  it.live("verify-full without a root certificate trusts the runtime's authorities, and checks the name", () =>
    Effect.gen(function* () {
      yield* fails(on(`sslmode=verify-full ${named}`, encrypted), "SqlError", { message: /Set sslrootcert/ })
      const usual = Tls.getCACertificates()
      yield* Effect.addFinalizer(() => Effect.sync(() => Tls.setDefaultCACertificates(usual)))
      Tls.setDefaultCACertificates([Fs.readFileSync(file("ca.crt"))])
      yield* gives(on(`sslmode=verify-full ${named}`, encrypted), true)
      yield* fails(on("sslmode=verify-full", encrypted), "SqlError", { message: /does not match/ })
    })
  )

  it.live("starts TLS directly, where the server can", () =>
    Effect.gen(function* () {
      const direct = on("sslmode=require sslnegotiation=direct", encrypted)
      const version = Number(yield* on("", text("show server_version_num")))
      yield* version >= 170_000 ? gives(direct, true) : fails(direct, "SqlError")
    })
  )

  it.live("takes the driver's ssl option in place of the keywords", () =>
    Effect.gen(function* () {
      const withSsl = (ssl) => Effect.provide(encrypted, Database.layerDsn(server.url, { ssl }))
      yield* gives(withSsl({ ca: Fs.readFileSync(file("ca.crt")), servername: "localhost" }), true)
      yield* gives(withSsl(false), false)
      yield* fails(withSsl(true), "SqlError", { message: /certificate/ })
    })
  )

  it.live.each(["", "sslmode=require"])("has a config that the driver can connect with: %j", (dsn) =>
    Effect.gen(function* () {
      const { config } = yield* on(`user=scram password=${quotedPassword} ${dsn}`, PgClient.PgClient)
      yield* gives(Effect.provide(encrypted, Layer.provide(Database.layer(), PgClient.layer(config))), true)
    })
  )

  it.live("cancels a statement, and carries a large stream", () =>
    on(
      "",
      Effect.gen(function* () {
        yield* Effect.exit(Effect.timeout(Raw.void("select pg_sleep(300)")(), 300))
        yield* until(
          text("select count(*) from pg_stat_activity where wait_event = 'PgSleep'"),
          (count) => count === "0"
        )
        const sql = yield* SqlClient.SqlClient
        const slowly = Stream.mapArrayEffect(sql`select generate_series(1, 50000)`.stream, (rows) =>
          Effect.delay(Effect.succeed(rows), 1)
        )
        yield* gives(Stream.runCount(slowly), 50_000)
      })
    )
  )

  it.live("require refuses a server without TLS, and prefer accepts it", () =>
    Effect.gen(function* () {
      yield* Effect.promise(() =>
        execute(server.url, "alter system set ssl = off")
          .then(() => server.stop())
          .then(server.start)
      )
      yield* fails(on("sslmode=require", encrypted), "SqlError")
      yield* gives(on("sslmode=prefer", encrypted), false)
      const { reason } = yield* fails(on("sslmode=allow user=tls_only", encrypted), "SqlError")
      expect(reason.cause.message).toContain("pg_hba.conf")
    })
  )
})

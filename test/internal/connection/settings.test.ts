import { expect, it } from "@effect/vitest"
import { Duration, Redacted } from "effect"
import { execFileSync } from "node:child_process"
import { attempt } from "../../../src/internal/core/refusal.ts"
import { resolveSettings } from "../../../src/internal/connection/settings.ts"
import { seeded } from "../../support/random.ts"

const settings = (dsn, environment = {}, options = {}) =>
  resolveSettings(dsn, { HOME: "/nonexistent", ...environment }, options)
const resolve = (...args) => settings(...args).config
const servers = (dsn) => settings(dsn).route.servers.map(({ address, name, port }) => `${name} ${address} ${port}`)

it("the string beats the environment, and the options beat both", () => {
  const environment = { PGHOST: "env", PGPORT: "7", PGUSER: "u", PGOPTIONS: "-c a=b", PGAPPNAME: "env", PGTZ: "UTC" }
  expect(
    resolve("host=h connect_timeout=0 fallback_application_name=f", environment, { maxConnections: 3 })
  ).toMatchObject({
    host: "h",
    port: 7,
    username: "u",
    database: "u",
    applicationName: "env",
    startupOptions: "-c a=b",
    startupParameters: { timezone: "UTC" },
    connectTimeout: Duration.infinity,
    maxConnections: 3
  })
  expect(resolve("host=h application_name=a", {}, { applicationName: "b" }).applicationName).toBe("b")
})

it("a directory is a Unix socket, and hostaddr is where to connect", () => {
  expect(resolve("host=/some/where port=7 sslmode=require").path).toBe("/some/where/.s.PGSQL.7")
  expect(resolve("host=name hostaddr=127.0.0.1 sslmode=require")).toMatchObject({
    host: "127.0.0.1",
    ssl: { servername: "name" }
  })
})

it.each([
  ["sslmod=require", /unknown keyword sslmod. Did you mean sslmode/],
  ["postgres://h/d?shema=public", /unknown keyword shema. Did you mean schema/],
  ["password=a sslmod=require", /after the password.*Did you mean sslmode/],
  ["sslmode=requre", /sslmode supports only/],
  ["sslmode=''", /sslmode supports only/],
  ["channel_binding=required", /channel_binding/],
  ["gssencmode=require", /gssencmode/],
  ["require_auth=scram-sha-256", /require_auth is not supported/],
  ["target_session_attrs=write", /target_session_attrs/],
  ["host=a,b port=1,2,3", /port must list/],
  ["host=a,b hostaddr=127.0.0.1", /host and hostaddr/],
  ["host=/tmp requirepeer=postgres", /requirepeer is not supported/],
  ["client_encoding=LATIN1", /client_encoding supports only UTF8/],
  ["tcp_user_timeout=soon", /tcp_user_timeout/],
  ["host=h sslnegotiation=direct", /needs sslmode=require/],
  ["port=x", /port/],
  ["port=70000", /port/],
  ["hostaddr=name", /hostaddr/],
  ["host=h sslmode=verify-ca", /needs a root certificate/],
  ["host=h sslmode=require sslrootcert=/nonexistent", /sslrootcert cannot be read/],
  ["host=h sslmode=require sslrootcert=system", /needs sslmode=verify-full/],
  ["host=h sslkey=/nonexistent", /sslkey needs sslcert/]
])("%j is an error that names the keyword", (dsn, message) => {
  expect(() => resolve(dsn)).toThrow(message)
})

it("a security setting is not ignored in the environment or the options either", () => {
  expect(() => resolve("", { PGGSSENCMODE: "require" })).toThrow(/PGGSSENCMODE/)
  expect(() => resolve("sslmode=require", {}, { ssl: false })).toThrow(/not both/)
  expect(() => resolve("", {}, { host: "h" })).toThrow(/connection string/)
})

it("several hosts share one port or have one each", () => {
  expect(servers("host=a,b port=7")).toEqual(["a a 7", "b b 7"])
  expect(servers("host=a,b hostaddr=,::1 port=,7")).toEqual(["a a 5432", "b ::1 7"])
  expect(servers("postgres://a:1,[::1],b:3/d")).toEqual(["a a 1", "::1 ::1 5432", "b b 3"])
})

it("takes tunings, and variables that nothing uses", () => {
  const environment = { PGCLIENTENCODING: "UNICODE", PGKRBSRVNAME: "pg", PGGSSLIB: "gssapi", PGREQUIREPEER: "pg" }
  const tuned = "host=h keepalives_idle=30 keepalives_interval=10 keepalives_count=5 tcp_user_timeout=1000"
  expect(settings(tuned, environment).route.keepAlive).toEqual({ idle: 30_000, interval: 10_000, count: 5 })
  expect(settings(`${tuned} keepalives=0`).route.keepAlive).toBeUndefined()
})

it("variables lose their .env quotes, but a password alone keeps them", () => {
  expect(resolve("", { PGHOST: '"h"', PGPORT: "'7'" })).toMatchObject({ host: "h", port: 7 })
  expect(Redacted.value(resolve("", { PGHOST: '"h"', PGPASSWORD: '"p"' }).password)).toBe("p")
  expect(Redacted.value(resolve("", { PGHOST: "h", PGPASSWORD: '"p"' }).password)).toBe('"p"')
})

it.skipIf(process.getuid?.() !== 0)("a user that the system does not know needs no home directory", () => {
  const script = `
    import { resolveSettings } from "./src/internal/connection/settings.ts"
    process.setuid(54321)
    console.log(resolveSettings("host=h user=u", {}, {}).config.host)`
  expect(execFileSync(process.execPath, ["--input-type=module", "-e", script], { env: {}, encoding: "utf8" })).toBe(
    "h\n"
  )
})

it("a password in the query is not shown when its @ ends what is taken for the user", () => {
  const { config, route } = settings("postgres://h?password=zzq@zzq")
  expect(route.withheld).toBe(true)
  expect(JSON.stringify(config)).not.toContain("zzq")
})

it("no piece of a URL's password is shown, whatever is left unescaped in it", () => {
  const random = seeded(1)
  for (let i = 0; i < 5000; i++) {
    const pieces = Array.from({ length: random.int(2, 5) }, () => random.pick(["zzq", "4711"]))
    const password = pieces.reduce((text, piece) => text + random.pick([..."@@//??&=:#,%[ "]) + piece)
    const scheme = random.pick(["postgres", "jdbc:postgresql", "postgresql+psycopg"])
    const dsn = `${scheme}://u:${password}@h${random.pick(["", ":1/d", "/d?sslmode=require", "/d?user=a@b"])}`
    const { config, message, route } = attempt(() => settings(dsn))
    const shown = message ?? [
      config.host,
      config.port,
      config.database,
      !route.withheld && route.servers.map((s) => s.name)
    ]
    expect(String(shown), dsn).not.toMatch(/zzq|4711/)
  }
})

/** From a connection string, the environment and the layer's options to all that connecting needs. */
import type * as PgClient from "@effect/sql-pg/PgClient"
import * as Duration from "effect/Duration"
import * as Redacted from "effect/Redacted"
import * as Fs from "node:fs"
import * as Net from "node:net"
import * as Os from "node:os"
import * as Path from "node:path"
import { maxValueBytes } from "../core/limits.ts"
import { attempt, Refusal, refuse } from "../core/refusal.ts"
import { type Keywords, mayHaveSpilled, parseDsn, unquote } from "../text/dsn.ts"
import { findPassword } from "../text/passwordFile.ts"
import { withheldDetails } from "./failures.ts"
import { type Host, hostsOf, socketDirectories } from "./hosts.ts"
import { type Environment, sessionVariables, unquoted, wholeNumber, withDefaults } from "./keywords.ts"
import { isKnownPooler, translate } from "./otherTools.ts"
import type { Route, Server } from "./route.ts"
import type { Target } from "./targets.ts"
import { type Encryption, encryptionOf } from "./tls.ts"

const addressOptions = ["url", "host", "port", "path", "database", "username", "stream"] as const

/** The driver's options, less those that the connection string decides. */
export type PoolOptions = Omit<PgClient.PgPoolConfig, (typeof addressOptions)[number]>

export interface Resolved {
  /** In the driver's terms, which have room for the first server only. */
  readonly config: PgClient.PgPoolConfig
  readonly route: Route
  /** To send with each statement, because a pooler cannot keep them for a session. */
  readonly statementSettings: Readonly<Record<string, string>>
  readonly warnings: ReadonlyArray<string>
}

const isWindows = process.platform === "win32"

const integer = (keywords: Keywords, keyword: string): number | undefined =>
  keywords.has(keyword) ? wholeNumber(keyword, keywords.get(keyword)!) : undefined

const systemUser = (): string => {
  try {
    return Os.userInfo().username
  } catch {
    return refuse("the process has no user name. Set user")
  }
}

/** A container may run as a user that its system does not know. As for libpq, that one has no default files. */
const systemHome = (): string => {
  try {
    return Os.homedir()
  } catch {
    return Os.devNull
  }
}

/** Where libpq looks for certificates and passwords. */
const defaultFiles = (environment: Environment): { readonly directory: string; readonly passfile: string } => {
  const home = environment["HOME"] ?? systemHome()
  if (!isWindows) return { directory: Path.join(home, ".postgresql"), passfile: Path.join(home, ".pgpass") }
  const directory = Path.join(environment["APPDATA"] ?? home, "postgresql")
  return { directory, passfile: Path.join(directory, "pgpass.conf") }
}

const readPasswordFile = (path: string, warnings: Array<string>): string => {
  try {
    if (isWindows || (Fs.statSync(path).mode & 0o077) === 0) return Fs.readFileSync(path, "utf8")
    warnings.push(`The password file ${path} is not used, because others may read it. Set its mode to 0600`)
  } catch {
    // As for libpq, a file that cannot be read holds no passwords.
  }
  return ""
}

const checkOptions = (options: PoolOptions, keywords: Keywords): void => {
  const misplaced = addressOptions.find((option) => Reflect.get(options, option) !== undefined)
  if (misplaced !== undefined) refuse(`${misplaced} is not an option here. Put it in the connection string`)
  const tlsKeyword = [...keywords.keys()].find((keyword) => keyword.startsWith("ssl"))
  if (options.ssl !== undefined && tlsKeyword !== undefined)
    refuse(`give either the ssl option or ${tlsKeyword}, not both`)
}

/** The driver's `ssl` option means what it does to the driver. Without it, a Unix socket has no TLS. */
const encryptionFor = (
  { address, name, path }: Host,
  keywords: Keywords,
  { ssl }: PoolOptions,
  directory: string
): Encryption | undefined => {
  if (path !== undefined && keywords.has("requirepeer")) refuse("requirepeer is not supported")
  if (ssl === undefined) return path === undefined ? encryptionOf(keywords, name, address, directory) : undefined
  if (ssl === false) return undefined
  const server = { host: address, servername: Net.isIP(address) === 0 ? address : "" }
  return { demand: "require", options: ssl === true ? server : { ...server, ...ssl } }
}

const keepAliveOf = (keywords: Keywords, options: PoolOptions): Route["keepAlive"] => {
  const [on, idle, interval, count] = ["", "_idle", "_interval", "_count"].map((part) =>
    integer(keywords, `keepalives${part}`)
  )
  // Node cannot set this one, so it is only checked.
  integer(keywords, "tcp_user_timeout")
  if (on === 0 && options.keepAlive === undefined) return undefined
  const positive = (value = 0, unit = 1): number | undefined => (value > 0 ? value * unit : undefined)
  // Two hours is the usual system default, which Node cannot be told to use.
  const idleTime = options.keepAlive ?? positive(idle, 1000) ?? "2 hours"
  return { idle: Duration.toMillis(idleTime), interval: positive(interval, 1000), count: positive(count) }
}

const sessionDefaults = (environment: Environment): Record<string, string> =>
  Object.fromEntries(
    Object.entries(sessionVariables).flatMap(([variable, setting]) => {
      const value = environment[variable]
      return value && value.toLowerCase() !== "default" ? [[setting, value]] : []
    })
  )

const resolve = (dsn: string, environment: Environment, options: PoolOptions, otherDatabase?: string): Resolved => {
  const [given, meaning] = translate(parseDsn(dsn))
  const keywords = withDefaults(given, environment)
  checkOptions(options, keywords)
  const username = keywords.get("user") ?? systemUser()
  const named = keywords.get("dbname") ?? username
  const database = otherDatabase ?? named

  const warnings: Array<string> = []
  const { directory, passfile } = defaultFiles(environment)
  const filed = keywords.has("password") ? "" : readPasswordFile(keywords.get("passfile") ?? passfile, warnings)
  const passwordsFor = ({ address, name, port }: Host): ReadonlyArray<string | undefined> => {
    const stated = keywords.get("password")
    // The quotes around PGPASSWORD may be its own, or those of a .env file.
    if (stated !== undefined) return given.has("password") ? [stated] : [...new Set([stated, unquote(stated)])]
    const host = socketDirectories.includes(address) ? "localhost" : name || address
    return [findPassword(filed, [host, String(port), named, username])]
  }
  const servers = hostsOf(keywords).map((host): Server => ({
    ...host,
    encryption: encryptionFor(host, keywords, options, directory),
    passwords: passwordsFor(host).flatMap((text) => (text ? Redacted.make(text) : []))
  }))

  const first = servers[0]!
  const timeout = integer(keywords, "connect_timeout") ?? 5
  const connectTimeout = options.connectTimeout ?? Duration.seconds(timeout > 0 ? timeout : Infinity)
  const keepAlive = keepAliveOf(keywords, options)
  const withheld = mayHaveSpilled(dsn)
  const settings = { ...sessionDefaults(environment), ...meaning.settings }
  const startupParameters = { ...settings, ...options.startupParameters }
  const pooled = meaning.options?.prepare === false || servers.some(isKnownPooler)
  const path = options.startupParameters?.["search_path"] ? undefined : meaning.settings?.["search_path"]
  // The server's own search_path has `public` on it.
  const isUsualPath = /^"?public"?$/.test(path ?? "")
  const statementSettings = pooled && path !== undefined && !isUsualPath ? { search_path: path } : {}
  const startupOptions = [keywords.get("options"), options.startupOptions].filter(Boolean).join(" ") || undefined
  const applicationName =
    options.applicationName ??
    options.startupParameters?.["application_name"] ??
    keywords.get("application_name") ??
    keywords.get("fallback_application_name") ??
    "simpycity"
  const config: PgClient.PgPoolConfig = {
    // Spans show these, and the user in place of a missing database.
    ...(withheld ? { username: "" } : { host: first.address, port: first.port, path: first.path, database, username }),
    password: first.passwords[0],
    ssl: first.encryption?.demand === "require" && first.encryption.options,
    applicationName,
    connectTimeout,
    keepAlive: keepAlive?.idle,
    maxMessageSize: maxValueBytes,
    ...(pooled && { prepare: false }),
    ...meaning.options,
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
    startupOptions,
    startupParameters
  }
  const route: Route = {
    servers,
    target:
      (given.get("target_session_attrs") ? undefined : meaning.target) ??
      (keywords.get("target_session_attrs") as Target | undefined) ??
      "any",
    shuffle: keywords.get("load_balance_hosts") === "random",
    channelBinding: (keywords.get("channel_binding") as Route["channelBinding"] | undefined) ?? "prefer",
    startup: {
      ...startupParameters,
      user: username,
      database,
      application_name: applicationName,
      options: startupOptions
    },
    pathIsOptional: isUsualPath || "search_path" in statementSettings,
    timeout: Duration.toMillis(connectTimeout),
    silence: (meaning.silence ?? 0) * 1000,
    keepAlive,
    withheld
  }
  return { config, route, statementSettings, warnings }
}

/** It reads the password file and certificates. `database` replaces the one that the string names. */
export const resolveSettings = (
  dsn: string,
  environment: Environment,
  options: PoolOptions,
  database?: string
): Resolved => {
  const resolved = attempt(() => resolve(dsn, unquoted(environment), options, database))
  return resolved instanceof Refusal ? refuse(mayHaveSpilled(dsn) ? withheldDetails : resolved.message) : resolved
}

/** The URL parameters of Prisma, Supabase, node-postgres, JDBC and SQLAlchemy, as libpq's keywords and pool options. */
import type * as PgClient from "@effect/sql-pg/PgClient"
import * as Duration from "effect/Duration"
import { refuse } from "../core/refusal.ts"
import type { Keywords } from "../text/dsn.ts"
import type { Host } from "./hosts.ts"
import { checkSpelling, sslModes, wholeNumber } from "./keywords.ts"
import type { Target } from "./targets.ts"

/** What parameters ask for. It is the weaker where libpq's own keyword, or an option of the layer, is given too. */
export interface Meaning {
  readonly keywords?: Readonly<Record<string, string>>
  readonly options?: PgClient.PgPoolConfig
  /** Settings of the session. */
  readonly settings?: Readonly<Record<string, string>>
  readonly target?: Target
  /** The seconds that the server may stay silent while an answer is due. */
  readonly silence?: number
}

type Parameter = (value: string, name: string) => Meaning

const oneOf =
  (meanings: Readonly<Record<string, Meaning>>): Parameter =>
  (value, name) =>
    Object.hasOwn(meanings, value)
      ? meanings[value]!
      : refuse(`${name} supports only: ${Object.keys(meanings).join(", ")}`)

const atLeast =
  (least: number, meaning: (count: number) => Meaning): Parameter =>
  (value, name) => {
    const count = wholeNumber(name, value)
    return count < least ? refuse(`${name} must be at least ${least}`) : meaning(count)
  }

const timeLimit = (option: "acquireTimeout" | "connectionTTL"): Parameter =>
  atLeast(0, (seconds) => (seconds === 0 ? {} : { options: { [option]: Duration.seconds(seconds) } }))

const keyword =
  (libpqName: string): Parameter =>
  (value) => ({ keywords: { [libpqName]: value } })

const setting: Parameter = (value, name) => ({ settings: { [name]: value } })
const noEffect: Parameter = () => ({})
const silence = atLeast(0, (seconds) => ({ silence: seconds }))
const cacheSize = atLeast(0, (preparedStatementCacheSize) => ({ options: { preparedStatementCacheSize } }))

const sslmode = (mode: string): Meaning => ({ keywords: { sslmode: mode } })
const verified = sslmode("verify-full")
const pooled: Meaning = { options: { prepare: false } }

const prisma: Record<string, Parameter> = {
  schema: (value) => (value === "" ? {} : { settings: { search_path: `"${value.replaceAll('"', '""')}"` } }),
  pgbouncer: oneOf({ true: pooled, false: {} }),
  connection_limit: atLeast(1, (maxConnections) => ({ options: { maxConnections } })),
  pool_timeout: timeLimit("acquireTimeout"),
  max_connection_lifetime: timeLimit("connectionTTL"),
  max_idle_connection_lifetime: atLeast(0, (seconds) => ({
    options: { idleTimeout: Duration.seconds(seconds || Infinity) }
  })),
  socket_timeout: silence,
  statement_cache_size: cacheSize,
  sslaccept: oneOf({ strict: verified, accept_invalid_certs: {} }),
  sslidentity: () => refuse("sslidentity is not supported. Give sslcert and sslkey as PEM files")
}

/** Both mark the URL of its pooler, which in transaction mode keeps no prepared statements. */
const supabase: Record<string, Parameter> = {
  supa: (value) => (value.includes("pooler") ? pooled : {}),
  workaround: oneOf({ "supabase-pooler.vercel": pooled })
}

/** The string in its dashboard has no mark, but the port tells. */
export const isKnownPooler = ({ name, port }: Host): boolean => port === 6543 && /\.supabase\.com?$/.test(name)

const nodePostgres: Record<string, Parameter> = {
  // In a URL for libpq, `ssl=true` has been read as sslmode=require already. A mode is asyncpg's spelling.
  ssl: oneOf({
    true: verified,
    1: verified,
    false: sslmode("disable"),
    0: sslmode("disable"),
    ...Object.fromEntries(sslModes.map((mode) => [mode, sslmode(mode)]))
  }),
  uselibpqcompat: oneOf({ true: {}, false: {} }),
  statement_timeout: setting,
  lock_timeout: setting,
  idle_in_transaction_session_timeout: setting,
  query_timeout: atLeast(0, (millis) => ({ silence: millis / 1000 }))
}

/** These tune the Java driver itself. */
const javaTunings =
  `adaptiveFetch assumeMinServerVersion binaryTransfer binaryTransferDisable binaryTransferEnable cancelSignalTimeout
  cleanupSavepoints defaultRowFetchSize escapeSyntaxCallMode hostRecheckSeconds loggerFile loggerLevel
  logUnclosedConnections preparedStatementCacheSizeMiB receiveBufferSize reWriteBatchedInserts sendBufferSize
  sslResponseTimeout stringtype tcpNoDelay unknownLength`.split(/\s+/)

const jdbc: Record<string, Parameter> = {
  currentSchema: (value) => ({ settings: { search_path: value } }),
  ApplicationName: keyword("application_name"),
  connectTimeout: keyword("connect_timeout"),
  loginTimeout: keyword("connect_timeout"),
  socketTimeout: silence,
  channelBinding: keyword("channel_binding"),
  sslNegotiation: keyword("sslnegotiation"),
  gssEncMode: oneOf({ disable: {}, allow: {}, prefer: {} }),
  sslfactory: oneOf({
    "org.postgresql.ssl.LibPQFactory": {},
    "org.postgresql.ssl.DefaultJavaSSLFactory": {},
    "org.postgresql.ssl.NonValidatingFactory": {}
  }),
  tcpKeepAlive: oneOf({ true: { keywords: { keepalives: "1" } }, false: { keywords: { keepalives: "0" } } }),
  targetServerType: oneOf({
    any: {},
    primary: { target: "read-write" },
    master: { target: "read-write" },
    secondary: { target: "read-only" },
    slave: { target: "read-only" },
    preferPrimary: { target: "prefer-primary" },
    preferSecondary: { target: "prefer-standby" },
    preferSlave: { target: "prefer-standby" }
  }),
  loadBalanceHosts: oneOf({ true: { keywords: { load_balance_hosts: "random" } }, false: {} }),
  prepareThreshold: atLeast(-1, (threshold) => (threshold === 0 ? pooled : {})),
  preparedStatementCacheQueries: cacheSize,
  preferQueryMode: oneOf({ simple: pooled, extended: {}, extendedForPrepared: {}, extendedCacheEverything: {} }),
  autosave: oneOf({ never: {}, conservative: {} }),
  readOnly: oneOf({ true: { settings: { default_transaction_read_only: "on" } }, false: {} }),
  ...Object.fromEntries(javaTunings.map((name) => [name, noEffect]))
}

const sqlAlchemy: Record<string, Parameter> = { prepared_statement_cache_size: cacheSize }

const parameters = new Map(Object.entries({ ...prisma, ...supabase, ...nodePostgres, ...jdbc, ...sqlAlchemy }))

/** A few parameters change what one of libpq's keywords means. */
const reinterpret = (keywords: Keywords, given: Keywords): void => {
  const mode = keywords.get("sslmode") ?? ""
  const strict = given.get("uselibpqcompat") === "false" || given.get("sslaccept") === "strict"
  if (strict && ["prefer", "require", "verify-ca"].includes(mode)) keywords.set("sslmode", "verify-full")
  if (
    given.get("sslfactory")?.endsWith("NonValidatingFactory") &&
    given.get("ssl") === "true" &&
    !given.has("sslmode")
  ) {
    keywords.set("sslmode", "no-verify")
  }
  // To Prisma, sslcert is the root certificate.
  const isPrisma = Object.keys(prisma).some((name) => given.has(name))
  const root = isPrisma && !given.has("sslkey") ? given.get("sslcert") : undefined
  if (root === undefined) return
  keywords.delete("sslcert")
  if (strict) keywords.set("sslrootcert", root)
}

/** The keywords with other tools' parameters put in libpq's terms, and what else those ask for. */
export const translate = (given: Keywords): readonly [Keywords, Meaning] => {
  checkSpelling(given, [...parameters.keys()])
  const all = [...given].reduce<Meaning>((before, [name, value]) => {
    const meaning = parameters.get(name)?.(value, name) ?? {}
    return {
      ...before,
      ...meaning,
      keywords: { ...before.keywords, ...meaning.keywords },
      options: { ...before.options, ...meaning.options },
      settings: { ...before.settings, ...meaning.settings }
    }
  }, {})
  const keywords: Keywords = new Map([...Object.entries(all.keywords ?? {}), ...given])
  reinterpret(keywords, given)
  return [keywords, all]
}

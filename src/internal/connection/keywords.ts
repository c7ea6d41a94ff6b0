/** The keywords and variables of libpq, and which of their values can be honoured. */
import { refuse } from "../core/refusal.ts"
import { type Keywords, unquote } from "../text/dsn.ts"
import { suggest } from "../text/names.ts"

interface Keyword {
  readonly variable?: string
  /** The values that can be honoured. Without a list any can; with an empty one the keyword is unsupported. */
  readonly values?: ReadonlyArray<string>
}

/** libpq's six, and node-postgres's `no-verify`. */
export const sslModes = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full", "no-verify"]

const tlsVersions = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"]

/** Every keyword of libpq 18. */
const keywords = new Map<string, Keyword>(
  Object.entries({
    host: { variable: "PGHOST" },
    hostaddr: { variable: "PGHOSTADDR" },
    port: { variable: "PGPORT" },
    dbname: { variable: "PGDATABASE" },
    user: { variable: "PGUSER" },
    password: { variable: "PGPASSWORD" },
    passfile: { variable: "PGPASSFILE" },
    connect_timeout: { variable: "PGCONNECT_TIMEOUT" },
    options: { variable: "PGOPTIONS" },
    application_name: { variable: "PGAPPNAME" },
    fallback_application_name: {},
    client_encoding: { variable: "PGCLIENTENCODING" },
    keepalives: {},
    keepalives_idle: {},
    keepalives_interval: {},
    keepalives_count: {},
    tcp_user_timeout: {},
    sslmode: { variable: "PGSSLMODE", values: sslModes },
    sslrootcert: { variable: "PGSSLROOTCERT" },
    sslcert: { variable: "PGSSLCERT" },
    sslkey: { variable: "PGSSLKEY" },
    sslpassword: {},
    sslcrl: { variable: "PGSSLCRL" },
    sslsni: { variable: "PGSSLSNI", values: ["0", "1"] },
    sslcertmode: { variable: "PGSSLCERTMODE", values: ["disable", "allow"] },
    ssl_min_protocol_version: { variable: "PGSSLMINPROTOCOLVERSION", values: tlsVersions },
    ssl_max_protocol_version: { variable: "PGSSLMAXPROTOCOLVERSION", values: tlsVersions },
    sslcompression: { variable: "PGSSLCOMPRESSION", values: ["0", "1"] },
    sslnegotiation: { variable: "PGSSLNEGOTIATION", values: ["postgres", "direct"] },
    channel_binding: { variable: "PGCHANNELBINDING", values: ["disable", "prefer", "require"] },
    gssencmode: { variable: "PGGSSENCMODE", values: ["disable", "prefer"] },
    target_session_attrs: {
      variable: "PGTARGETSESSIONATTRS",
      values: ["any", "read-write", "read-only", "primary", "standby", "prefer-standby"]
    },
    load_balance_hosts: { variable: "PGLOADBALANCEHOSTS", values: ["disable", "random"] },
    min_protocol_version: { variable: "PGMINPROTOCOLVERSION", values: ["3.0"] },
    max_protocol_version: { variable: "PGMAXPROTOCOLVERSION", values: ["3.0", "3.2", "latest"] },
    replication: { values: ["false", "off", "no", "0"] },
    service: { variable: "PGSERVICE", values: [] },
    require_auth: { variable: "PGREQUIREAUTH", values: [] },
    requirepeer: { variable: "PGREQUIREPEER" },
    sslcrldir: { variable: "PGSSLCRLDIR", values: [] },
    sslkeylogfile: { values: [] },
    scram_client_key: { values: [] },
    scram_server_key: { values: [] },
    // These tune methods that we lack, so a server that asks for one is refused at login.
    krbsrvname: { variable: "PGKRBSRVNAME" },
    gsslib: { variable: "PGGSSLIB" },
    gssdelegation: { variable: "PGGSSDELEGATION", values: ["0", "1"] },
    oauth_issuer: {},
    oauth_client_id: {},
    oauth_client_secret: {},
    oauth_scope: {}
  })
)

/** Variables that libpq turns into session defaults. */
export const sessionVariables = { PGTZ: "timezone", PGDATESTYLE: "datestyle", PGGEQO: "geqo" }

export const variables: ReadonlyArray<string> = [
  ...[...keywords.values()].flatMap(({ variable }) => variable ?? []),
  ...Object.keys(sessionVariables),
  "PGREQUIRESSL",
  "HOME",
  "APPDATA"
]

export type Environment = Readonly<Record<string, string | undefined>>

/** Without `.env` quotes. A password may have quotes of its own, so it loses them here only along with another variable. */
export const unquoted = (environment: Environment): Environment => {
  const quoted = Object.entries(environment).flatMap(([name, value = ""]) =>
    unquote(value) === value ? [] : [[name, unquote(value)] as const]
  )
  return quoted.some(([name]) => name !== "PGPASSWORD")
    ? { ...environment, ...Object.fromEntries(quoted) }
    : environment
}

/** Refuses a keyword that is neither libpq's nor one of `others`. */
export const checkSpelling = (given: Keywords, others: ReadonlyArray<string>): void => {
  const known = [...keywords.keys(), ...others]
  const names = [...given.keys()]
  const index = names.findIndex((name) => !known.includes(name))
  if (index < 0) return
  const mayBeSecret = /^(?:ssl)?password$/.test(names[index - 1] ?? "")
  const which = mayBeSecret
    ? "after the password. If it is part of that, quote the password or write & as %26"
    : names[index]
  refuse(`unknown keyword ${which}.${suggest(names[index]!, known)}`)
}

/** The keywords of a connection string over those of the environment. An empty value means the default. */
export const withDefaults = (given: Keywords, environment: Environment): Keywords => {
  const merged: Keywords = new Map(environment["PGREQUIRESSL"] === "1" ? [["sslmode", "require"]] : [])
  for (const [name, { values, variable = "" }] of keywords) {
    const value = given.get(name) ?? environment[variable]
    if (value === undefined || (value === "" && !(given.has(name) && name === "sslmode"))) continue
    const source = given.has(name) ? name : `${name} (from ${variable})`
    if (values !== undefined && !values.includes(value)) {
      refuse(values.length === 0 ? `${source} is not supported` : `${source} supports only: ${values.join(", ")}`)
    }
    if (name === "client_encoding" && !/^(?:utf[-_]?8|unicode|auto)$/i.test(value))
      refuse(`${source} supports only UTF8`)
    merged.set(name, value)
  }
  return merged
}

export const wholeNumber = (keyword: string, value: string): number =>
  /^\s*[+-]?\d{1,9}\s*$/.test(value) ? Number(value) : refuse(`${keyword} must be a whole number`)

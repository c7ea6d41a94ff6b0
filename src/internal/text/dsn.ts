/** Reads connection strings. */
import { refuse } from "../core/refusal.ts"

/** Keywords and their values. A message never repeats a value, because it may be part of a misquoted password. */
export type Keywords = Map<string, string>

/** Spellings from psycopg. */
const aliases = new Map([
  ["database", "dbname"],
  ["username", "user"]
])

const set = (keywords: Keywords, keyword: string, value: string): void => {
  if (value.includes("\0")) refuse("the connection string holds a NUL character")
  if (keyword === "requiressl") keywords.set("sslmode", value === "1" ? "require" : "prefer")
  else keywords.set(aliases.get(keyword) ?? keyword, value)
}

const isSpace = (char: string | undefined): boolean => char !== undefined && " \t\n\r\f\v".includes(char)

const parseKeywordString = (text: string): Keywords => {
  const keywords: Keywords = new Map()
  let i = 0
  const skipSpace = (): void => {
    while (isSpace(text[i])) i++
  }
  for (skipSpace(); i < text.length; skipSpace()) {
    const start = i
    while (i < text.length && text[i] !== "=" && !isSpace(text[i])) i++
    const keyword = text.slice(start, i)
    skipSpace()
    if (text[i++] !== "=" || !/^\w+$/.test(keyword)) {
      refuse(
        `expected keyword=value at character ${start + 1}. Quote a value that has spaces, or give a postgresql:// URL`
      )
    }
    skipSpace()
    const quoted = text[i] === "'"
    let value = ""
    for (i += quoted ? 1 : 0; i < text.length && (quoted ? text[i] !== "'" : !isSpace(text[i])); i++) {
      value += text[i] === "\\" ? text.charAt(++i) : text[i]
    }
    if (quoted && text[i++] !== "'") refuse(`the quoted value after character ${start + 1} is not closed`)
    set(keywords, keyword, value)
  }
  return keywords
}

const decode = (text: string, what: string): string => {
  try {
    return decodeURIComponent(text)
  } catch {
    return refuse(`the URL's ${what} has a bad percent-encoding. Write % as %25`)
  }
}

const splitAt = (text: string, separator: string): readonly [string, string] => {
  const index = text.indexOf(separator)
  return index < 0 ? [text, ""] : [text.slice(0, index), text.slice(index + 1)]
}

/** `a:1,[::1]:2` as libpq's two lists. */
const hostsAndPorts = (servers: ReadonlyArray<string>): { readonly host: string; readonly port: string } => {
  const pairs = servers.map((server) => {
    if (!server.startsWith("[")) return splitAt(server, ":")
    const [, address, port = ""] =
      /^\[([^\]]+)\](?::(.*))?$/.exec(server) ?? refuse("the URL's IPv6 address is malformed")
    return [address, port]
  })
  const ports = pairs.map(([, port]) => port)
  return { host: pairs.map(([host]) => host).join(), port: ports.some(Boolean) ? ports.join() : "" }
}

/** Whose URL it is. They differ in how the query is read. */
type Dialect = "libpq" | "jdbc" | "sqlalchemy"

const parameterOf = (pair: string, dialect: Dialect): readonly [keyword: string, value: string] => {
  const [key, value] = splitAt(dialect === "libpq" ? pair : pair.replaceAll("+", " "), "=")
  const keyword = decode(key, "query")
  if (dialect === "jdbc" && keyword === "ssl" && value === "") return [keyword, "true"]
  if (dialect === "jdbc" && keyword === "sslmode") return [keyword, value.toLowerCase()]
  if (!pair.includes("=") || !/^\w+$/.test(keyword)) refuse("each parameter of the URL must be keyword=value")
  if (dialect === "libpq" && keyword !== "options" && value.includes("=")) {
    refuse("a parameter of the URL has a second =. Put & between parameters, and write = in a value as %3D")
  }
  return keyword === "ssl" && value === "true" && dialect !== "jdbc"
    ? ["sslmode", "require"]
    : [keyword, decode(value, "query")]
}

/** SQLAlchemy lets a user name hold `@`, and a password `/`. */
const credentialsOf = (url: string, dialect: Dialect): string =>
  (dialect === "sqlalchemy" ? /^[^:/?]*:[^@?]*@/.exec(url) : null)?.[0] ?? /^[^@/]*@/.exec(url)?.[0] ?? ""

export const strayAtAdvice = "In a user name or password, write @ as %40, / as %2F and ? as %3F"

/** Not the WHATWG parser: libpq allows an empty host, takes `+` and `#` literally, and reads a socket path as a host. */
const parseUrl = (text: string, dialect: Dialect): Keywords => {
  const keywords: Keywords = new Map(dialect === "jdbc" ? Object.entries({ host: "localhost", port: "5432" }) : [])
  const credentials = credentialsOf(text, dialect)
  const [user, password] = splitAt(credentials.slice(0, -1), ":")
  const [location, query] = splitAt(text.slice(credentials.length), "?")
  const [authority, dbname] = splitAt(location, "/")
  if (location.includes("@") && (credentials === "" ? authority.includes(":") : authority.includes("@"))) {
    refuse(`the URL has a stray @. ${strayAtAdvice}`)
  }
  for (const [keyword, part] of Object.entries({ user, password, ...hostsAndPorts(authority.split(",")), dbname })) {
    if (part !== "") set(keywords, keyword, decode(part, keyword))
  }

  const parameters = query.split("&").flatMap((pair) => (pair === "" ? [] : [parameterOf(pair, dialect)]))
  for (const [keyword, value] of parameters) set(keywords, keyword, value)

  // SQLAlchemy lists servers as host=a:1&host=b:2.
  const servers = parameters.flatMap(([keyword, value]) => (keyword === "host" ? value : []))
  if (dialect === "sqlalchemy" && (servers.length > 1 || /^[\w.-]+:\d+$/.test(servers[0] ?? ""))) {
    for (const [keyword, list] of Object.entries(hostsAndPorts(servers))) if (list !== "") set(keywords, keyword, list)
  }
  return keywords
}

/** Takes off the quotes of a `.env` file, which `docker --env-file` and others leave on. */
export const unquote = (text: string): string => /^(["'`])(.*)\1$/s.exec(text.trim())?.[2] ?? text

/** What follows the `//` of a URL, or nothing for a keyword string. */
const urlIn = (text: string): readonly [url: string, dialect: Dialect] | undefined => {
  const [scheme, jdbc, driver] = /^\s*(?:(jdbc:postgresql:)|postgres(?:ql)?(\+\w+)?:(?=\/\/))/.exec(text) ?? []
  if (scheme === undefined) return undefined
  const rest = text.slice(scheme.length).trimEnd()
  // JDBC has the short forms jdbc:postgresql:database and jdbc:postgresql:/
  const url = rest.startsWith("//") ? rest.slice(2) : rest.startsWith("/") ? rest : `/${rest}`
  return [url, jdbc ? "jdbc" : driver ? "sqlalchemy" : "libpq"]
}

/** A connection string in either of libpq's forms, or a URL for JDBC or SQLAlchemy. */
export const parseDsn = (text: string): Keywords => {
  const url = urlIn(unquote(text))
  return url === undefined ? parseKeywordString(unquote(text)) : parseUrl(...url)
}

/**
 * Whether an `@` comes after the host, as in `user:se@cr/et@host`. That is a valid URL, but its host, database and
 * parameters may be pieces of a password.
 */
export const mayHaveSpilled = (text: string): boolean => {
  const [url, dialect] = urlIn(unquote(text)) ?? ["", "libpq"]
  const credentials = credentialsOf(url, dialect)
  // Without a `/` before the query, all up to its first `@` is taken for the user.
  if (/[?&](?:ssl)?password=/.test(credentials)) return true
  const [location, query] = splitAt(url.slice(credentials.length), "?")
  const mayHoldAt = /^(?:user|username|password|sslpassword|host|application_name|options)=/
  const suspects = [location, ...query.split("&").filter((pair) => !mayHoldAt.test(pair))]
  return suspects.some((part) => part.includes("@")) && url.slice(0, url.lastIndexOf("@")).includes(":")
}

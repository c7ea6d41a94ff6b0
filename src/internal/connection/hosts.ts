/** The servers that `host`, `hostaddr` and `port` list. */
import * as Fs from "node:fs"
import * as Net from "node:net"
import { refuse } from "../core/refusal.ts"
import type { Keywords } from "../text/dsn.ts"
import { wholeNumber } from "./keywords.ts"

export interface Host {
  /** For its certificate and the password file. It is empty when only `hostaddr` is given. */
  readonly name: string
  /** A name to look up, an IP address, or a socket's directory. */
  readonly address: string
  readonly port: number
  /** Of a Unix socket. */
  readonly path: string | undefined
}

/** libpq has one of these compiled in. */
export const socketDirectories = ["/var/run/postgresql", "/run/postgresql", "/tmp"]

const socketPath = (directory: string, port: number): string => `${directory.replace(/^@/, "\0")}/.s.PGSQL.${port}`

const hostOf = (name = "", hostaddr = "", portText = ""): Host => {
  const port = portText === "" ? 5432 : wholeNumber("port", portText)
  if (port < 1 || port > 65_535) refuse("port must be from 1 to 65535")
  if (hostaddr !== "" && Net.isIP(hostaddr) === 0) refuse("hostaddr must be an IP address")
  const address =
    hostaddr || name || (socketDirectories.find((place) => Fs.existsSync(socketPath(place, port))) ?? "localhost")
  const path = /^[/@]/.test(address) ? socketPath(address, port) : undefined
  return { name: hostaddr === "" ? address : name, address, port, path }
}

export const hostsOf = (keywords: Keywords): ReadonlyArray<Host> => {
  const list = (keyword: string): ReadonlyArray<string> => keywords.get(keyword)?.split(",") ?? []
  const [names, addresses, ports] = [list("host"), list("hostaddr"), list("port")]
  const count = addresses.length || names.length || 1
  if (names.length > 0 && names.length !== count) refuse("host and hostaddr must list the same number of servers")
  if (ports.length > 1 && ports.length !== count) refuse("port must list one port, or one for each host")
  return Array.from({ length: count }, (_, i) => hostOf(names[i], addresses[i], ports[ports.length > 1 ? i : 0]))
}

export const describeHost = ({ address, path, port }: Host): string =>
  path?.replace("\0", "@") ?? `${Net.isIPv6(address) ? `[${address}]` : address}:${port}`

/** The TLS keywords, as options for Node. */
import * as Fs from "node:fs"
import * as Net from "node:net"
import * as Path from "node:path"
import * as Tls from "node:tls"
import { refuse } from "../core/refusal.ts"
import type { Keywords } from "../text/dsn.ts"

/** How one server is reached. Without TLS there is none. */
export interface Encryption {
  /** `allow` tries without TLS first, and `prefer` with it. `direct` starts the handshake without asking. */
  readonly demand: "allow" | "prefer" | "require" | "direct"
  readonly options: Tls.ConnectionOptions
}

const sslModeOf = (keywords: Keywords): string => {
  const system = keywords.get("sslrootcert") === "system"
  const mode = keywords.get("sslmode") ?? (system ? "verify-full" : "prefer")
  return system && mode !== "verify-full" ? refuse("sslrootcert=system needs sslmode=verify-full") : mode
}

const tlsOptions = (keywords: Keywords, host: string, directory: string): Tls.ConnectionOptions => {
  // libpq passes over a named file that is missing. Here that is an error: a typo must not switch verification off.
  const read = (keyword: string, fallback: string): Buffer | undefined => {
    const path = keywords.get(keyword) ?? Path.join(directory, fallback)
    if (!keywords.has(keyword) && !Fs.existsSync(path)) return undefined
    try {
      const content = Fs.readFileSync(path)
      return content.length > 0 ? content : refuse("it is empty")
    } catch (thrown) {
      return refuse(`${keyword} cannot be read: ${(thrown as Error).message}`)
    }
  }
  const mode = sslModeOf(keywords)
  const ca =
    keywords.get("sslrootcert") === "system" || mode === "no-verify" ? undefined : read("sslrootcert", "root.crt")
  // libpq gives up here, and node-postgres trusts the runtime's authorities. Those vouch for anybody's certificate, so they
  // will do only when the name is checked too.
  const system = mode === "verify-full" && ca === undefined
  if (mode === "verify-ca" && ca === undefined) {
    refuse("sslmode=verify-ca needs a root certificate. Set sslrootcert to its file, or use verify-full")
  }
  const crl = read("sslcrl", "root.crl")
  if (keywords.has("sslcrl") && ca === undefined && !system) refuse("sslcrl needs sslrootcert")
  const cert = keywords.get("sslcertmode") === "disable" ? undefined : read("sslcert", "postgresql.crt")
  if (keywords.has("sslkey") && cert === undefined && !keywords.has("sslcertmode")) refuse("sslkey needs sslcert")
  const key = cert && (read("sslkey", "postgresql.key") ?? refuse("sslcert needs sslkey"))

  const minVersion = keywords.get("ssl_min_protocol_version") as Tls.SecureVersion | undefined
  const maxVersion = keywords.get("ssl_max_protocol_version") as Tls.SecureVersion | undefined
  const passphrase = keywords.get("sslpassword")
  let secureContext: Tls.SecureContext
  try {
    secureContext = Tls.createSecureContext({ ca, crl, cert, key, passphrase, minVersion, maxVersion })
  } catch (thrown) {
    return refuse(`sslcert, sslkey, sslpassword or sslcrl cannot be used: ${(thrown as Error).message}`)
  }
  return {
    secureContext,
    servername: Net.isIP(host) === 0 && keywords.get("sslsni") !== "0" ? host : "",
    // Whenever there is a root certificate, libpq verifies against it, whatever the mode.
    rejectUnauthorized: system || ca !== undefined,
    checkServerIdentity: (_, peer) => (mode === "verify-full" ? Tls.checkServerIdentity(host, peer) : undefined)
  }
}

/** What libpq would ask of TLS for a server with this name, or with only this address. `directory` holds its default files. */
export const encryptionOf = (
  keywords: Keywords,
  name: string,
  address: string,
  directory: string
): Encryption | undefined => {
  const mode = sslModeOf(keywords)
  const optional = mode === "allow" || mode === "prefer"
  const direct = keywords.get("sslnegotiation") === "direct"
  if (direct && (optional || mode === "disable")) refuse("sslnegotiation=direct needs sslmode=require or stronger")
  if (mode === "disable") return undefined
  if (mode === "verify-full" && name === "") refuse("sslmode=verify-full needs host")
  const options = tlsOptions(keywords, name || address, directory)
  return { demand: optional ? mode : direct ? "direct" : "require", options }
}

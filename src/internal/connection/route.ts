/** How a layer reaches the database. */
import type * as PgProtocol from "@effect/sql-pg/PgProtocol"
import type { Host } from "./hosts.ts"
import type { Secret } from "./passwords.ts"
import type { Target } from "./targets.ts"
import type { Encryption } from "./tls.ts"

export interface Server extends Host {
  readonly encryption: Encryption | undefined
  /** To try in turn. */
  readonly passwords: ReadonlyArray<Secret>
}

/** Times are in milliseconds. */
export interface Route {
  readonly servers: ReadonlyArray<Server>
  readonly target: Target
  readonly shuffle: boolean
  readonly channelBinding: "disable" | "prefer" | "require"
  readonly startup: PgProtocol.StartupParameters
  /** The login can do without its `search_path`, which a pooler may refuse. */
  readonly pathIsOptional: boolean
  /** For logging in to one server. */
  readonly timeout: number
  /** How long the server may stay silent while an answer is due, or 0. */
  readonly silence: number
  readonly keepAlive:
    | { readonly idle: number; readonly interval: number | undefined; readonly count: number | undefined }
    | undefined
  /** The hosts and the database may be pieces of a password, so no error or span shows them. */
  readonly withheld: boolean
}

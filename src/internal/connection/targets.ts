/** What `target_session_attrs` asks of a session. */

/** libpq's values, and JDBC's `preferPrimary`. */
export type Target = "any" | "read-write" | "read-only" | "primary" | "standby" | "prefer-standby" | "prefer-primary"

/** `stateSettings`, as read at login and as the server reports them whenever they change. */
export type Reported = Map<string, string>

/** Why the session is not what the target asks for, or prefers. */
export const mismatch = (target: Target, reported: Reported): string | undefined => {
  const standby = reported.get("in_hot_standby") === "on"
  const readOnly = standby || reported.get("default_transaction_read_only") === "on"
  switch (target) {
    case "any":
      return undefined
    case "read-write":
    case "prefer-primary":
      return readOnly ? "the server is read-only" : undefined
    case "read-only":
      return readOnly ? undefined : "the server is not read-only"
    case "primary":
      return standby ? "the server is a standby" : undefined
    case "standby":
    case "prefer-standby":
      return standby ? undefined : "the server is not a standby"
  }
}

/** What will do when no server is what the target prefers. */
export const leastOf = (target: Target): Target => (target.startsWith("prefer-") ? "any" : target)

export const stateSettings = ["in_hot_standby", "default_transaction_read_only"]

/** Gives `stateSettings`. What is reported at login will not do: a pooler repeats what its first server once said. */
export const stateQuery = `select case when pg_catalog.pg_is_in_recovery() then 'on' else 'off' end,
  pg_catalog.current_setting('default_transaction_read_only')`

/** PgBouncer in transaction mode, in front of one database. */
import { Effect, Schedule } from "effect"
import { spawn } from "node:child_process"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { execute, withUrl } from "./database.ts"
import { freePort, handOver, removeDirectory, temporaryDirectory, unprivileged } from "./postgres.ts"
import { optionalTools } from "./tools.ts"

/** Gives the URL to connect to, for as long as the scope lasts. Its three server connections take turns. */
export const poolerFor = Effect.fnUntraced(function* (serverUrl) {
  const server = new URL(serverUrl)
  const port = yield* Effect.promise(freePort)
  const directory = yield* Effect.acquireRelease(Effect.sync(temporaryDirectory), (path) =>
    Effect.sync(() => removeDirectory(path))
  )
  const [configuration, users] = ["pgbouncer.ini", "users"].map((name) => Path.join(directory, name))
  Fs.writeFileSync(users, `"${decodeURIComponent(server.username)}" "${decodeURIComponent(server.password)}"\n`)
  Fs.writeFileSync(
    configuration,
    [
      "[databases]",
      `* = host=${server.hostname} port=${server.port || 5432}`,
      "[pgbouncer]",
      `listen_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =`,
      `auth_type = trust\nauth_file = ${users}`,
      "pool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n"
    ].join("\n")
  )
  handOver(directory)
  yield* Effect.acquireRelease(
    Effect.sync(() => spawn(optionalTools.pgbouncer.path, [configuration], { ...unprivileged, stdio: "ignore" })),
    (pooler) => Effect.sync(() => pooler.kill("SIGKILL"))
  )
  const url = withUrl(serverUrl, { hostname: "127.0.0.1", port })
  yield* Effect.retry(
    Effect.tryPromise(() => execute(url, "select")),
    { times: 200, schedule: Schedule.spaced(50) }
  )
  return url
})

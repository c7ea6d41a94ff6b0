/** Keeps a data directory to one process, and never touches one that is not ours to open. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { connectionError } from "../connection/failures.ts"
import { explain, refuse } from "../core/refusal.ts"
import { majorVersion } from "./pglite.ts"

/** Each user of a directory makes a lock file of its own and then looks for others, so two can never both get in. */
const lockPattern = /^simpycity\.(\d+)\.(\d+)\.lock$/

/** Stands while a new directory is being filled, when it holds nothing of anybody's yet. */
const unfinished = "simpycity.unfinished"

/** With the process id, this tells a process from an earlier one that had the same id, as happens in containers. */
const startOf = (pid: number): string => {
  try {
    return Fs.readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)!.split(" ")[19] ?? "0"
  } catch {
    return "0"
  }
}

const isRunning = (pid: number, start = "0"): boolean => {
  try {
    process.kill(pid, 0)
  } catch (thrown) {
    // Any other failure, such as Deno's for a missing permission, does not show that the process has gone.
    if ((thrown as NodeJS.ErrnoException).code === "ESRCH") return false
  }
  return [start, "0"].includes(startOf(pid)) || start === "0"
}

const readFirstLine = (path: string): string | undefined =>
  Fs.existsSync(path) ? Fs.readFileSync(path, "utf8").split("\n")[0]!.trim() : undefined

/** Refuses if a lock other than `own` is held, and gives those that dead processes left. */
const staleLocks = (directory: string, own?: string): ReadonlyArray<string> => {
  const locks = Fs.readdirSync(directory).filter((name) => name !== own && lockPattern.test(name))
  for (const name of locks) {
    const [, pid, start] = lockPattern.exec(name)!
    if (isRunning(Number(pid), start)) refuse(`it is in use by process ${pid}, which holds ${name}`)
  }
  return locks
}

const inspect = (directory: string): void => {
  const entries = Fs.readdirSync(directory).filter(
    (name) => !lockPattern.test(name) && name !== "lost+found" && name[0] !== "."
  )
  const version = readFirstLine(Path.join(directory, "PG_VERSION"))
  staleLocks(directory)
  if (entries.length === 0 || entries.includes(unfinished)) return
  if (version === undefined) refuse("it holds other files, and no PostgreSQL database")
  if (version !== majorVersion) {
    refuse(
      `it is from PostgreSQL ${version}, and this is PostgreSQL ${majorVersion}. Dump it with the version that made it`
    )
  }
  const server = Number(readFirstLine(Path.join(directory, "postmaster.pid")))
  if (server > 0 && isRunning(server)) refuse(`it is in use by the PostgreSQL server with process id ${server}`)
}

const claim = (directory: string): string => {
  Fs.mkdirSync(directory, { recursive: true })
  inspect(directory)
  const own = `simpycity.${process.pid}.${startOf(process.pid)}.lock`
  const remove = (name: string): void => Fs.rmSync(Path.join(directory, name), { recursive: true, force: true })
  Fs.writeFileSync(Path.join(directory, own), "", { flag: "wx" })
  try {
    staleLocks(directory, own).forEach(remove)
  } catch (thrown) {
    remove(own)
    throw thrown
  }
  const entries = Fs.readdirSync(directory)
  if (entries.includes(unfinished))
    entries.filter((name) => /^(?:pg_|PG_VERSION$|post|base$|global$)/.test(name)).forEach(remove)
  if (!Fs.existsSync(Path.join(directory, "PG_VERSION"))) Fs.writeFileSync(Path.join(directory, unfinished), "")
  return Path.join(directory, own)
}

/** Opens a data directory for the life of the scope. One that cannot be opened is left as it was. */
export const withDataDirectory = Effect.fnUntraced(function* <A>(
  path: string,
  open: (directory: string) => Effect.Effect<A, SqlError, Scope.Scope>
): Effect.fn.Return<A, SqlError, Scope.Scope> {
  const directory = Path.resolve(path)
  yield* Effect.acquireRelease(
    Effect.try({
      try: () => (path === "" ? refuse("the path is empty") : claim(directory)),
      catch: (thrown) => connectionError(`The data directory ${directory} cannot be opened: ${explain(thrown)}`)
    }),
    (lock) => Effect.sync(() => Fs.rmSync(lock, { force: true }))
  )
  const opened = yield* open(directory)
  yield* Effect.sync(() => Fs.rmSync(Path.join(directory, unfinished), { force: true }))
  return opened
})

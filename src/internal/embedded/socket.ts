/** Lets the driver talk to PGlite as it would to a server. */
import type { PGlite } from "@electric-sql/pglite"
import * as Duration from "effect/Duration"
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { Duplex } from "node:stream"
import { makeClient } from "../connection/client.ts"
import { cancelKeyOf, welcome } from "../connection/messages.ts"
import { maxValueBytes } from "../core/limits.ts"
import type { Client } from "../driver/driver.ts"

const terminate = 0x58

/** Gives sockets to PGlite's one session. Each write of the driver is a whole number of messages. */
const socketsTo = (database: PGlite): (() => Duplex) => {
  let used = false
  const greet = async (greeting: Buffer): Promise<Uint8Array | null> => {
    // A statement runs to its end in this thread, so there is never one to cancel.
    if (cancelKeyOf(greeting) !== undefined) return null
    // The driver has given up a connection, and expects a new session in its place.
    if (used) await database.exec("rollback").then(() => database.exec("discard all"))
    used = true
    return welcome()
  }
  const exchange = async (messages: Buffer): Promise<Uint8Array | null> =>
    messages[0] === terminate
      ? null
      : database.runExclusive(async () => (await database.execProtocolRaw(messages)).slice())

  return () => {
    let greeted = false
    return new Duplex({
      read() {},
      write(chunk: Buffer, _, done) {
        const answering = greeted ? exchange(chunk) : greet(chunk)
        greeted = true
        answering.then((answer) => {
          done()
          // After a turn of the event loop, or a busy program would starve timers and sockets.
          setImmediate(() => (answer === null ? this.destroy() : this.push(answer)))
        }, done)
      }
    })
  }
}

export const pgliteClient = (database: PGlite): Effect.Effect<Client, SqlError, Scope.Scope> =>
  makeClient({
    stream: socketsTo(database),
    username: "postgres",
    maxConnections: 1,
    idleTimeout: Duration.infinity,
    connectTimeout: Duration.infinity,
    maxMessageSize: maxValueBytes
  })

/** Tries a route's servers in turn, until one is what its target asks for. */
import * as PgProtocol from "@effect/sql-pg/PgProtocol"
import * as Dns from "node:dns/promises"
import * as Net from "node:net"
import { type Failure, isFinal, loginError } from "./failures.ts"
import { describeHost } from "./hosts.ts"
import { logIn, type Session } from "./login.ts"
import type { Secret } from "./passwords.ts"
import type { Route, Server } from "./route.ts"
import { leastOf, mismatch } from "./targets.ts"

const inOrder = <A>({ shuffle }: Route, items: ReadonlyArray<A>): ReadonlyArray<A> =>
  shuffle
    ? items
        .map((item) => ({ item, rank: Math.random() }))
        .toSorted((a, b) => a.rank - b.rank)
        .map(({ item }) => item)
    : items

const longestTimer = 2 ** 31 - 1

/** Gives up on `run`, and aborts its signal, when the time is up or the outer signal aborts. */
const within = <A>(timeout: number, outer: AbortSignal, run: (signal: AbortSignal) => Promise<A>): Promise<A> =>
  new Promise((resolve, reject) => {
    outer.throwIfAborted()
    const controller = new AbortController()
    const giveUp = (reason: unknown): void => {
      clearTimeout(timer)
      controller.abort(reason)
      reject(reason)
    }
    const timer = setTimeout(() => giveUp(new Error(`timed out after ${timeout} ms`)), Math.min(timeout, longestTimer))
    outer.addEventListener("abort", () => giveUp(outer.reason), { once: true })
    run(controller.signal)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
  })

/** Each address of a name counts as a server. Where any will do, Node races them, which is quicker. */
const atEachAddress = async (route: Route, server: Server): Promise<ReadonlyArray<Server>> => {
  const anyWillDo = route.target === "any" && !route.shuffle
  if (anyWillDo || server.path !== undefined || Net.isIP(server.address) !== 0) return [server]
  const found = await Dns.lookup(server.address, { all: true })
  return inOrder(route, found).map(({ address }) => ({ ...server, address }))
}

/** `password` replaces each server's own. It fails with a `SqlError` that says what happened at each server. */
export const findSession = async (
  route: Route,
  password: Secret | undefined,
  signal: AbortSignal
): Promise<Session> => {
  const failures: Array<Failure> = []
  const tryAt = <A>(server: Server, run: (signal: AbortSignal) => Promise<A>): Promise<A | undefined> =>
    within(route.timeout, signal, run).catch((error: Error) => {
      failures.push({ server: describeHost(server), error })
      if (isFinal(error) || signal.aborted) throw loginError(failures, route.withheld)
      return undefined
    })
  const sessionAt = (server: Server): Promise<Session | undefined> =>
    tryAt(server, (limited) => logIn(route, password ? { ...server, passwords: [password] } : server, limited))

  const secondBest: Array<Server> = []
  for (const named of inOrder(route, route.servers)) {
    for (const server of (await tryAt(named, () => atEachAddress(route, named))) ?? []) {
      const session = await sessionAt(server)
      if (session === undefined) continue
      const why = mismatch(route.target, session.reported)
      if (why === undefined) return session
      session.socket.end(PgProtocol.encodeTerminate(), () => session.socket.destroy())
      if (leastOf(route.target) === "any") secondBest.push(server)
      else failures.push({ server: describeHost(server), error: new Error(why) })
    }
  }
  for (const server of secondBest) {
    const session = await sessionAt(server)
    if (session !== undefined) return session
  }
  throw loginError(failures, route.withheld)
}

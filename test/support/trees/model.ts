/** What a run of a tree must have done, given how each of its nodes ended. */
import { Cause, Exit } from "effect"

const isTransaction = ({ kind }) => ["transaction", "sqlTransaction", "transactionStream"].includes(kind)

/** Such a stream reports a failed COMMIT only if it had written. */
const isEndedEarly = ({ ending }) => ending === "take" || ending === "buffer"

/** Each node with the `settings` in force there, and the transactions `around` it, outermost first. */
const placesOf = (node, settings = {}, around = []) => [
  { node, settings, around },
  ...node.of.flatMap((child, i) => {
    const isConsumer = node.kind === "transactionStream" && i === 1
    return isConsumer
      ? placesOf(child, settings, around)
      : placesOf(child, { ...settings, ...node.settings }, isTransaction(node) ? [...around, node] : around)
  })
]

export const expectedSight = (id, settings = {}) =>
  [id, settings.search_path ?? "public", settings.role ?? "none", settings["app.a"], settings["app.b"]].join("|")

const messageOf = (error) => error.reason?.cause?.message ?? error.message ?? error
const isAbort = (error) => (error.code ?? error.reason?.cause?.code) === "25P02" || error.reason?.operation === "commit"
const isLostWrite = (error) => messageOf(error).includes("what another fiber had written")
const rowCountOf = ({ kind, via }) => (kind === "stream" ? 3 : kind !== "write" ? 0 : via === "batch" ? 2 : 1)

/**
 * Lists what is wrong. `rows` are those that the run left in the table. With `soleSession`, as on the embedded database, a
 * stream outside a transaction has committed before its first row.
 */
export const faultsOf = (tree, records, rows, { soleSession = false } = {}) => {
  const faults = []
  const places = placesOf(tree).filter(({ node }) => records.has(node.id))
  const unfinished = places.filter(({ node }) => records.get(node.id).exit === undefined)
  if (unfinished.length > 0) return unfinished.map(({ node }) => `${node.id} outlived the program`)

  const endOf = (node) => {
    const exit = records.get(node.id)?.exit
    if (exit === undefined) return "unstarted"
    return Exit.isSuccess(exit) ? "success" : Cause.hasInterruptsOnly(exit.cause) ? "interrupted" : "failure"
  }
  const errorsOf = (node) =>
    endOf(node) === "failure"
      ? records.get(node.id).exit.cause.reasons.flatMap((reason) => reason.error ?? reason.defect ?? [])
      : []
  const statementsIn = (transaction) =>
    places
      .filter(({ around, node }) => around.at(-1) === transaction && ["read", "write", "stream"].includes(node.kind))
      .map(({ node }) => node)

  // A statement that fails or is cancelled aborts its innermost transaction, and no other.
  const mayBeAborted = (transaction) =>
    statementsIn(transaction).some((node) => node.raises || endOf(node) === "interrupted")
  const isAborted = (transaction) =>
    statementsIn(transaction).some((node) => node.raises && node.via !== "batch" && endOf(node) === "failure")

  // The server cannot roll a savepoint back without what others wrote meanwhile, so that must fail their transaction.
  const overlap = (a, b) =>
    records.get(a.id).start < records.get(b.id).end && records.get(b.id).start < records.get(a.id).end
  const mayLoseWrite = (outermost) => {
    const inside = places.filter(({ around }) => around[0] === outermost)
    const undone = inside.filter(
      ({ node }) => (isTransaction(node) || node.via === "batch") && (endOf(node) !== "success" || mayBeAborted(node))
    )
    const writes = inside.filter(({ node }) => rowCountOf(node) > 0 || node.via === "sqlStream")
    return undone.some(({ node: savepoint }) =>
      writes.some(({ around, node }) => node !== savepoint && !around.includes(savepoint) && overlap(node, savepoint))
    )
  }
  const isExcused = (error, transactions) =>
    isAbort(error)
      ? transactions.some(mayBeAborted)
      : isLostWrite(error) && transactions.length > 0 && mayLoseWrite(transactions[0])

  const isInterruptedBuffer = (node) => node.ending === "buffer" && endOf(node) === "interrupted"

  const checkEnding = ({ around, node }) => {
    const passedOn = node.of.flatMap(errorsOf).map(messageOf)
    const own = [node.raises && `raised by ${node.id}`, `failed by ${node.id}`]
    const transactions = isTransaction(node) ? [...around, node] : around
    for (const error of errorsOf(node)) {
      if ([...own, ...passedOn].includes(messageOf(error))) continue
      // Effect closes a stream's scope before it interrupts the fiber that pulls for a buffer.
      if (/already ended/.test(messageOf(error)) && around.some(isInterruptedBuffer)) continue
      if (!isExcused(error, transactions)) faults.push(`${node.id} failed: ${messageOf(error)}`)
    }
    if (endOf(node) !== "success") return
    if (node.raises) faults.push(`${node.id} succeeded, though it raises`)
    if (isTransaction(node) && isAborted(node) && !isEndedEarly(node))
      faults.push(`${node.id} succeeded, though a statement in it failed`)
  }

  const checkSights = ({ node, settings }) => {
    const { saw } = records.get(node.id)
    const stored = rows.filter(({ id }) => id === node.id).map((row) => row.saw)
    const expected = expectedSight(node.id, settings)
    for (const sight of new Set([...saw, ...stored]))
      if (sight !== expected) faults.push(`${node.id} saw ${sight}, not ${expected}`)
    if (node.kind === "read" && endOf(node) === "success" && saw.length !== 1)
      faults.push(`${node.id} got ${saw.length} rows`)
  }

  /** Whether the node keeps what was written in it: "yes", "no", or "maybe" where an interruption hides that. */
  const keeps = (node, around) => {
    const end = endOf(node)
    if (isTransaction(node)) {
      if (end === "success") return "yes"
      // A buffer may read to the end, and so commit, before its consumer fails.
      const mayHaveEnded = node.ending === "buffer" && node.of[1] !== undefined && endOf(node.of[1]) === "failure"
      const hasFailed = end === "failure" && !mayHaveEnded
      return hasFailed || endOf(node.of[0]) !== "success" || isAborted(node) ? "no" : "maybe"
    }
    if (node.raises) return "no"
    if (node.kind === "stream" && (around.length > 0 || soleSession))
      return records.get(node.id).saw.length > 0 ? "yes" : "maybe"
    return { success: "yes", failure: "no", interrupted: "maybe" }[end]
  }

  // All the writes whose fate hangs on the same innermost "maybe" share it.
  const fates = new Map()
  const checkWrites = ({ around, node }) => {
    const count = rows.filter(({ id }) => id === node.id).length
    const chain = [...around, node].map((link) => [link, keeps(link, around)])
    const doubt = chain.findLast(([, verdict]) => verdict === "maybe")?.[0]
    const all = rowCountOf(node)
    const allowed = chain.some(([, verdict]) => verdict === "no") ? [0] : doubt ? [0, all] : [all]
    if (!allowed.includes(count)) faults.push(`${node.id} left ${count} rows, not ${allowed.join(" or ")}`)
    if (allowed.length === 1) return
    if (fates.get(doubt) === (count === 0)) faults.push(`${doubt.id} kept only some of its writes`)
    fates.set(doubt, count > 0)
  }

  for (const place of places) {
    checkEnding(place)
    checkSights(place)
    if (rowCountOf(place.node) > 0) checkWrites(place)
  }
  return faults
}

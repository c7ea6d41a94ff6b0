/** Looks at folders without ever throwing: what cannot be read is not there. */
import * as Fs from "node:fs"
import * as Path from "node:path"

export const naturalOrder = new Intl.Collator("en", { numeric: true }).compare

const statsOf = (path: string): Fs.Stats | undefined => {
  try {
    return Fs.statSync(path, { throwIfNoEntry: false })
  } catch {
    return undefined
  }
}

export const isFile = (...path: ReadonlyArray<string>): boolean => statsOf(Path.join(...path))?.isFile() ?? false

export const isFolder = (...path: ReadonlyArray<string>): boolean => statsOf(Path.join(...path))?.isDirectory() ?? false

export const isSql = (name: string): boolean => /\.sql$/i.test(name)

export const folderName = (path: string): string => Path.basename(Path.resolve(path))

/** In the order of their characters, without hidden names. */
export const namesIn = (folder: string): ReadonlyArray<string> => {
  try {
    return Fs.readdirSync(folder)
      .filter((name) => !name.startsWith("."))
      .toSorted()
  } catch {
    return []
  }
}

/** The files of a folder and its subfolders, relative to it. A link back up the tree is not followed. */
export const filesUnder = (folder: string, above: ReadonlyArray<string> = []): ReadonlyArray<string> => {
  if (!isFolder(folder)) return []
  const real = Fs.realpathSync(folder)
  if (above.includes(real)) return []
  return namesIn(folder).flatMap((name) =>
    isFile(folder, name)
      ? [name]
      : filesUnder(Path.join(folder, name), [...above, real]).map((file) => Path.join(name, file))
  )
}

/** The folder and those above it, nearest first, as far as the root of its repository. */
export const foldersAbove = (folder: string): ReadonlyArray<string> => {
  const parent = Path.join(folder, "..")
  const isTop = Path.resolve(parent) === Path.resolve(folder) || statsOf(Path.join(folder, ".git")) !== undefined
  return isTop ? [folder] : [folder, ...foldersAbove(parent)]
}

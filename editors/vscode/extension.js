// Starts `linework lsp` when a rule file is first opened.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = vscode.workspace.getConfiguration("linework").get("command");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "rule" }));
  client = new LanguageClient("linework", "Linework", { command, args: ["lsp"] }, { documentSelector });
  return client.start();
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);

//! A bank behind a proxy.

use crate::support::*;

pub struct Bank {
    pub teller: Client,
    pub accounts: Vec<String>,
    _server: Server,
    pub proxy: Proxy,
}

impl Bank {
    pub fn with(balances: &[i64]) -> Self {
        let proxy = Proxy::start();
        let server = Dev::new(include_str!("bank.portico")).through(&proxy).start();
        let teller = server.user("Counter", "v1/bank");
        let accounts = balances.iter().map(|balance| teller.create("Account", json!({"balance": balance}))).collect();
        Self { teller, accounts, _server: server, proxy }
    }

    pub fn ask(&self, path: &str, payer: usize, payee: usize, amount: i64) -> Reply {
        self.teller.post(path, json!({"payer": self.accounts[payer], "payee": self.accounts[payee], "amount": amount}))
    }

    pub fn balances(&self) -> Vec<i64> {
        let balance = |id| self.teller.get(&format!("entities/Account/{id}")).json["balance"].as_i64().unwrap();
        self.accounts.iter().map(balance).collect()
    }
}

/// How many items each of the transactions among `calls` has.
pub fn transaction_sizes(calls: &[(Call, Answer)]) -> Vec<usize> {
    calls.iter().filter_map(|(call, _)| call.request["TransactItems"].as_array().map(Vec::len)).collect()
}

//! The example shop with one customer and no products, and a client for each of its API users.

use serde_json::{Value, json};

use super::{Client, Dev, Reply, SHOP, Server, decimal};

pub struct Shop {
    pub server: Server,
    /// May do everything.
    pub office: Client,
    /// Two consumers with the same role.
    pub mobile: Client,
    pub partner: Client,
    pub customer: String,
}

impl Shop {
    pub const API: &str = "v1/orders";
    pub const ENTITIES: &[&str] = &["Customer", "Product", "Order", "LineItem"];

    pub fn open() -> Self {
        Self::on(Dev::new(SHOP))
    }

    pub fn on(dev: Dev) -> Self {
        let server = dev.start();
        let [office, mobile, partner] = ["BackOffice", "MobileApp", "Partner"].map(|name| server.user(name, Self::API));
        let customer = json!({"name": "Corner Cafe", "email": "cafe@example.com", "phone": "+44 20 7946 0123"});
        Self { customer: office.create("Customer", customer), server, office, mobile, partner }
    }

    pub fn product(&self, sku: &str, price: &str, stock: u32) -> String {
        self.office.create("Product", json!({"sku": sku, "name": sku, "price": decimal(price), "stock": stock}))
    }

    /// Asks for an order of these products and quantities.
    pub fn order(&self, buyer: &Client, lines: &[(&str, i32)]) -> Reply {
        let line = |(product, quantity): &(&str, i32)| json!({"product": product, "quantity": quantity});
        buyer.post("orders", json!({"customer": self.customer, "lines": lines.iter().map(line).collect::<Value>()}))
    }

    /// Places an order and returns its id.
    #[track_caller]
    pub fn placed(&self, buyer: &Client, lines: &[(&str, i32)]) -> String {
        self.order(buyer, lines).status(201).text("/orderId")
    }

    #[track_caller]
    pub fn has_stock(&self, product: &str, stock: u32) {
        self.office.get(&format!("entities/Product/{product}")).has(json!({"stock": stock}));
    }
}
